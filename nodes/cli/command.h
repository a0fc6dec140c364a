#pragma once

#include <functional>
#include <memory>
#include <optional>
#include "nodes/scenario/value.h"

namespace interpol {

/// One option or argument. The parser, the help, the manual page and the completion all come from
/// these.
struct Option {
  enum class Arity : uint8_t { kFlag, kOne, kMany };

  /// As the help shows it, such as "--engine cluster|sim".
  std::string usage() const;

  /// In capitals for an argument. "FILE,--out" can be given either way.
  std::string name;
  /// What its value is called.
  std::string kind;
  /// Empty for one that only we use.
  std::string help;
  std::function<void(const std::string&)> take;
  Arity arity = Arity::kOne;
  bool is_required = false;
  Names choices = {};
};

/// A command's options, each bound to where its value goes.
class Options {
 public:
  Options& text(const std::string& name, std::string& target, const std::string& kind,
                const std::string& help);
  Options& list(const std::string& name, Names& target, const std::string& kind,
                const std::string& help);
  Options& flag(const std::string& name, bool& target, const std::string& help);
  Options& choice(const std::string& name, std::string& target, const Names& choices,
                  const std::string& help);
  Options& count(const std::string& name, std::optional<uint64_t>& target, uint64_t least,
                 uint64_t most, const std::string& help);
  /// Of the last one. An argument is required unless this says otherwise.
  Options& required(bool is_required = true);

  Options& json(bool& target) {
    return flag("--json", target, "Print the result as JSON, and nothing else");
  }
  Options& force(bool& target) { return flag("--force", target, "Replace the file if it exists"); }
  Options& trace(bool& target) {
    return flag("--trace", target, "Record every message, for trace.json");
  }
  Options& engine(std::string& target);
  Options& allow_programs();
  Options& threads(std::optional<uint64_t>& target);

  const std::vector<Option>& all() const { return all_; }

 private:
  std::vector<Option> all_;
};

/// A scenario and the changes to it, for the commands that take one.
struct ScenarioOptions {
  explicit ScenarioOptions(Options& options);
  /// Those of --set, and then the seed.
  Names overrides() const;

  std::string path;
  Names settings;
  std::optional<uint64_t> seed;
};

struct OutputOptions {
  OutputOptions(Options& options, const std::string& kind) {
    options.text("--out", path, kind, "The file to write").required().force(force);
  }

  std::string path;
  bool force = false;
};

struct Command {
  /// A `Body` declares its options as it is made. Its `run` returns an exit code, or throws
  /// `InputError` or `EnvironmentError`.
  template <class Body>
  static Command of(std::string name, std::string help, std::string example) {
    Command command{std::move(name), std::move(help), std::move(example), {}, nullptr};
    command.run = [body = std::make_shared<Body>(command.options)] { return body->run(); };
    return command;
  }

  std::string name;
  std::string help;
  std::string example;
  Options options;
  std::function<int()> run;
  /// The heading that the help lists it under.
  std::string_view group = {};
};

using Commands = std::vector<Command>;

constexpr uint64_t kMostRuns = 1'000'000'000;

Commands run_commands();
Commands standing_commands();
Commands node_commands();
Commands worker_commands();
Commands function_commands();
Commands service_commands();
Commands experiment_commands();
Commands explore_commands();
Commands explain_commands();
/// In the order of the help.
Commands all_commands();

/// Reads the arguments, and runs the command that they name.
int run_command_line(int argc, char** argv);

}  // namespace interpol
