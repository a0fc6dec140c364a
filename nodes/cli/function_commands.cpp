#include "formats/ethereum/accounts.h"
#include "formats/ethereum/evm_files.h"
#include "formats/stored/delegation_files.h"
#include "formats/stored/packed.h"
#include "nodes/cli/function_options.h"
#include "nodes/system/exit_code.h"
#include "scheme/check.h"

namespace interpol {
namespace {

constexpr double kFewBits = 20;
// More than an answer has beside its elements.
constexpr size_t kMostHeadingBytes = 4096;

Path output_path(const OutputOptions& out, const Names& inputs) {
  std::error_code absent;
  for (const std::string& input : inputs) {
    if (out.path != "-" && std::filesystem::equivalent(out.path, input, absent))
      refuse("--out {} is one of this command's inputs; choose another name", out.path);
  }
  keep_as_private_as({inputs.begin(), inputs.end()}, out.path);
  return out.path;
}

struct EvalCommand {
  explicit EvalCommand(Options& options) : source(options), asked(options) {}

  int run() const {
    const Function function = source.load();
    const Matrix inputs = asked.load(Shape::of(function), function.input_range);
    print_values(inputs, evaluate(function, inputs));
    return kExitDone;
  }

  FunctionOptions source;
  InputOptions asked;
};

struct PackCommand {
  explicit PackCommand(Options& options) : source(options), out(options, "FILE") {}

  int run() const {
    OutputFile file(output_path(out, {source.path}), {.replace = out.force});
    if (source.field_name.empty() && source.format.empty() && lists_accounts(source.path))
      return pack_opening(file);
    const Function function = source.load();
    write_packed(function, file);
    tell(fmt::format("Wrote {}: {} over {}.", out.path, function.form.describe(),
                     function.field->info().name));
    return kExitDone;
  }

  int pack_opening(OutputFile& file) const {
    const Opening opening = in_file(source.path, [&] {
      Opening read = read_opening(source.path, {});
      if (!read.is_listed())
        refuse(
            "witnesses and traces give a state only beside their blocks, so they cannot be packed");
      return read;
    });
    write_opening(opening, file);
    tell(fmt::format("Wrote {}: an opening state of {} {}.", out.path,
                     with_commas(opening.cut.entries),
                     opening.cut.entries == 1 ? "entry" : "entries"));
    return kExitDone;
  }

  FunctionOptions source;
  OutputOptions out;
};

struct KeygenCommand {
  explicit KeygenCommand(Options& options) : source(options), out(options, "KEY") {
    options
        .count("--security-bits", security_bits, 1, kMaxSecurityBits,
               "A forgery passes with probability at most 2^-N (default 128)")
        .count("--parities", parities, 1, kMaxParities,
               "The rows of the key, instead of --security-bits");
  }

  int run() const {
    OutputFile file(output_path(out, {source.path}), key_file_options(out.force));
    const Function function = source.load();
    SystemRandom random;
    const Key key = Key::make(function, Shape::of(function), {security_bits, parities}, random);
    file.write(encode_key(key));
    file.commit();
    tell(
        fmt::format("Wrote {}, for {}. Keep it secret.\nWith c = {}, a forgery passes with "
                    "probability at most 2^{:.1f}, over a budget of {}.",
                    out.path, key.shape.describe(), key.lambda.rows(), key.error_bound_log2(),
                    counted(key.budget, "rejection")));
    if (key.error_bound_log2() > -kFewBits)
      tell("note: this key is too weak to rely on; give it more parities");
    return kExitDone;
  }

  FunctionOptions source;
  OutputOptions out;
  std::optional<uint64_t> security_bits;
  std::optional<uint64_t> parities;
};

struct AnswerCommand {
  explicit AnswerCommand(Options& options)
      : source(options), asked(options), out(options, "ANSWER") {}

  int run() const {
    OutputFile file(output_path(out, {source.path, asked.points}), {.replace = out.force});
    const Function function = source.load();
    const Shape shape = Shape::of(function);
    const Matrix inputs = asked.load(shape, function.input_range);
    if (inputs.rows() * (shape.rows + inputs.cols()) * shape.field->element_bytes() >
        kMaxAnswerBytes - kMostHeadingBytes)
      refuse("the answer would pass the limit of 1 GiB; split the inputs");
    file.write(encode_answer(make_answer(function, shape, inputs)));
    file.commit();
    tell(fmt::format("Wrote {}, for {}.", out.path, counted(inputs.rows(), "input")));
    return kExitDone;
  }

  FunctionOptions source;
  InputOptions asked;
  OutputOptions out;
};

struct VerifyCommand {
  explicit VerifyCommand(Options& options) {
    options.text("KEY", key_path, "", "From interpol keygen")
        .text("ANSWER", answer_path, "", "From interpol answer");
  }

  int run() const {
    KeyFile key(key_path);
    const Answer answer = in_file(answer_path, [&] {
      return decode_answer(as_bytes(InputFile(answer_path).read_all(kMaxAnswerBytes)));
    });
    Notes notes;
    const std::optional<Matrix> values = key.verify(answer, notes);
    tell_notes(notes);
    if (!values) {
      tell(fmt::format("interpol: rejected: {} is not right for the function that {} was made for",
                       answer_path, key_path));
      return kExitFailed;
    }
    print_values(answer.inputs, *values);
    return kExitDone;
  }

  std::string key_path;
  std::string answer_path;
};

}  // namespace

Commands function_commands() {
  return {
      Command::of<EvalCommand>("eval", "Evaluate here, with no check",
                               "interpol eval f.txt --field goldilocks --at 3 --at 0x10"),
      Command::of<PackCommand>(
          "pack",
          "Convert a function or an opening state to the binary form that nodes read in parts",
          "interpol pack f.txt --field bn254 --out f.pack"),
      Command::of<KeygenCommand>("keygen", "Make a secret key that checks answers for a function",
                                 "interpol keygen f.txt --field goldilocks --out f.key"),
      Command::of<AnswerCommand>("answer", "Write an answer that anyone can verify",
                                 "interpol answer f.txt --field goldilocks --at 3 --out f.answer"),
      Command::of<VerifyCommand>("verify",
                                 "Check an answer file with your own key, and print the values",
                                 "interpol verify f.key f.answer")};
}

}  // namespace interpol
