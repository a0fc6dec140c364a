#include "nodes/cli/function_options.h"

#include "field/make_field.h"
#include "field/parallel_field.h"
#include "formats/functions/function_file.h"
#include "nodes/system/console.h"
#include "support/parallel.h"

namespace interpol {

FunctionOptions::FunctionOptions(Options& options) {
  options.text("FUNCTION", path, "", "A file with a polynomial or a matrix")
      .text("--field", field_name, "F",
            "A name, a prime, or gf2:MODULUS (default goldilocks; bls12-381 for a blob)")
      .text("--format", format, "NAME", "Detected by default: " + join(function_formats(), ", "))
      .threads(threads);
}

Function FunctionOptions::load() const {
  const FieldPtr field = field_name.empty() ? nullptr
                                            : located([] { return "--field"; },
                                                      [&] { return make_field(field_name); });
  Notes notes;
  Function function = read_function({path, format, field}, notes);
  tell_notes(notes);
  function.field = with_threads(function.field, threads.value_or(available_cores()));
  return function;
}

InputOptions::InputOptions(Options& options) {
  options.list("--at", at, "X", "An input; 3,5 for a point or a vector. Repeat it for more")
      .text("--points", points, "FILE", "A file of inputs");
}

Matrix InputOptions::load(const Shape& shape, ElementParser::Range range) const {
  if (at.empty() == points.empty()) refuse("give the inputs with either --at X or --points FILE");
  Notes notes;
  ElementParser parser(*shape.field, range);
  Matrix inputs = at.empty() ? read_inputs(points, shape.form, parser, notes)
                             : shape.field->zeros(0, shape.form.input_width());
  for (const std::string& text : at) {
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
