#include "formats/stored/delegation_files.h"
#include "formats/stored/packed.h"
#include "nodes/cli/function_arguments.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

constexpr double kFewBits = 20;

Path output_path(const Arguments& arguments) {
  std::error_code absent;
  for (const std::string& input : {arguments.function, arguments.points}) {
    if (std::filesystem::equivalent(arguments.out, input, absent))
      refuse("--out {} is one of this command's inputs; choose another name", arguments.out);
  }
  return arguments.out;
}

}  // namespace

int eval_command(const Arguments& arguments) {
  const Function function = load_function(arguments);
  const Matrix inputs = load_inputs(arguments, Shape::of(function), function.input_range);
  print_values(inputs, evaluate(function, inputs));
  return kExitDone;
}

int pack_command(const Arguments& arguments) {
  OutputFile file(output_path(arguments), {.replace = arguments.force});
  const Function function = load_function(arguments);
  write_packed(function, file);
  tell(fmt::format("Wrote {}: {} over {}.", arguments.out, function.form.describe(),
                   function.field->info().name));
  return kExitDone;
}

int keygen_command(const Arguments& arguments) {
  OutputFile file(output_path(arguments), key_file_options(arguments.force));
  const Function function = load_function(arguments);
  SystemRandom random;
  const Key key = Key::make(function, Shape::of(function),
                            {arguments.security_bits, arguments.parities}, random);
  file.write(encode_key(key));
  file.commit();
  tell(
      fmt::format("Wrote {}, for {}. Keep it secret.\nWith c = {}, a forgery passes with "
                  "probability at most 2^{:.1f}, over a budget of {}.",
                  arguments.out, key.shape.describe(), key.lambda.rows(), key.error_bound_log2(),
                  counted(key.budget, "rejection")));
  if (key.error_bound_log2() > -kFewBits)
    tell("note: this key is too weak to rely on; give it more parities");
  return kExitDone;
}

int answer_command(const Arguments& arguments) {
  OutputFile file(output_path(arguments), {.replace = arguments.force});
  const Function function = load_function(arguments);
  const Shape shape = Shape::of(function);
  const Matrix inputs = load_inputs(arguments, shape, function.input_range);
  if (inputs.rows() * (shape.rows + inputs.cols()) * shape.field->element_bytes() > kMaxAnswerBytes)
    refuse("the answer would pass the limit of 1 GiB; split the inputs");
  file.write(encode_answer(make_answer(function, shape, inputs)));
  file.commit();
  tell(fmt::format("Wrote {}, for {}.", arguments.out, counted(inputs.rows(), "input")));
  return kExitDone;
}

int verify_command(const Arguments& arguments) {
  KeyFile key(arguments.key);
  const Answer answer = in_file(arguments.answer, [&] {
    return decode_answer(as_bytes(InputFile(arguments.answer).read_all(2 * kMaxAnswerBytes)));
  });
  Notes notes;
  const std::optional<Matrix> values = key.verify(answer, notes);
  tell_notes(notes);
  if (!values) {
    tell(fmt::format("interpol: rejected: {} is not right for the function that {} was made for",
                     arguments.answer, arguments.key));
    return kExitFailed;
  }
  print_values(answer.inputs, *values);
  return kExitDone;
}

}  // namespace interpol
