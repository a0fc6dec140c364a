#include "nodes/cli/function_arguments.h"

#include "field/make_field.h"
#include "field/parallel_field.h"
#include "formats/functions/function_file.h"
#include "nodes/system/console.h"
#include "support/parallel.h"

namespace interpol {

Function load_function(const Arguments& arguments) {
  const FieldPtr field =
      arguments.field.empty()
          ? nullptr
          : located([] { return "--field"; }, [&] { return make_field(arguments.field); });
  Notes notes;
  Function function = read_function({arguments.function, arguments.format, field}, notes);
  tell_notes(notes);
  function.field = with_threads(function.field, arguments.threads.value_or(available_cores()));
  return function;
}

Matrix load_inputs(const Arguments& arguments, const Shape& shape, ElementParser::Range range) {
  if (arguments.at.empty() == arguments.points.empty())
    refuse("give the inputs with either --at X or --points FILE");
  Notes notes;
  ElementParser parser(*shape.field, range);
  Matrix inputs = arguments.at.empty() ? read_inputs(arguments.points, shape.form, parser, notes)
                                       : shape.field->zeros(0, shape.form.input_width());
  for (const std::string& text : arguments.at) {
    located([&] { return fmt::format("--at {}", quote(text)); },
            [&] { parse_input(text, shape.form, parser, inputs.append_rows(1)); });
  }
  note_reductions(parser, "the inputs", notes);
  tell_notes(notes);
  return inputs;
}

void print_values(ConstView inputs, ConstView values) {
  constexpr size_t kBatchBytes = size_t{64} << 10;
  std::string lines;
  for (size_t input = 0; input < inputs.rows; ++input) {
    lines += format_elements(inputs.row(input)) + '\t' + format_elements(values.row(input)) + '\n';
    if (lines.size() < kBatchBytes) continue;
    print(lines);
    lines.clear();
  }
  print(lines);
}

}  // namespace interpol
