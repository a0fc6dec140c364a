#pragma once

#include <CLI/CLI.hpp>

#include "field/integers.h"
#include "field/parallel_field.h"
#include "formats/functions/function_file.h"
#include "nodes/cli/commands.h"
#include "nodes/scenario/value.h"

namespace interpol {

/// One subcommand's options, in the groups that several commands share.
class Options {
 public:
  Options(CLI::App& command, Arguments& arguments) : command_(command), arguments_(arguments) {}

  Options& text(const std::string& name, std::string Arguments::*target, const std::string& kind,
                const std::string& help) {
    last_ = command_.add_option(name, arguments_.*target, help)->type_name(kind);
    if (!name.starts_with('-')) last_->required();
    return *this;
  }

  Options& list(const std::string& name, std::vector<std::string> Arguments::*target,
                const std::string& kind, const std::string& help) {
    last_ = command_.add_option(name, arguments_.*target, help)
                ->type_name(kind)
                ->allow_extra_args(false);
    return *this;
  }

  Options& flag(const std::string& name, bool Arguments::*target, const std::string& help) {
    command_.add_flag(name, arguments_.*target, help);
    return *this;
  }

  // The library's own conversions wrap negative numbers around and read 010 as octal.
  Options& count(const std::string& name, std::optional<uint64_t> Arguments::*target,
                 uint64_t least, uint64_t most, const std::string& help) {
    const auto read = [=, &value = arguments_.*target](const std::string& written) {
      value = located([&] { return name; }, [&] { return parse_count(written); });
      if (value < least || value > most)
        refuse("{}: expected a whole number from {} to {}, not {}", name, least, with_commas(most),
               written);
    };
    last_ = command_.add_option_function<std::string>(name, read, help)->type_name("N");
    return *this;
  }

  Options& required() {
    last_->required();
    return *this;
  }

  Options& optional() {
    last_->required(false);
    return *this;
  }

  Options& one_of(const Names& choices) {
    last_->transform(CLI::IsMember(choices, CLI::ignore_case))->type_name("");
    return *this;
  }

  Options& hidden() {
    last_->group("");
    return *this;
  }

  Options& scenario() {
    return text("SCENARIO", &Arguments::scenario, "", "A scenario file")
        .list("--set", &Arguments::overrides, "KEY=VALUE",
              "Change a key, such as nodes=16 or network.latency_ms=20")
        .count("--seed", &Arguments::seed, 0, UINT64_MAX, "Replace the scenario's seed");
  }

  Options& engine() {
    return text("--engine", &Arguments::engine, "", "Real processes (the default) or the simulator")
        .one_of({"cluster", "sim"});
  }
  Options& threads() {
    return count("--threads", &Arguments::threads, 1, kMaxThreads,
                 "Threads for arithmetic, in each process");
  }
  Options& trace() {
    return flag("--trace", &Arguments::trace, "Record every message, for trace.json");
  }
  Options& json() {
    return flag("--json", &Arguments::json, "Print the result as JSON, and nothing else");
  }
  Options& field() {
    return text("--field", &Arguments::field, "F",
                "A name, a prime, or gf2:MODULUS (default goldilocks; bls12-381 for a blob)");
  }

  Options& function() {
    return text("FUNCTION", &Arguments::function, "", "A file with a polynomial or a matrix")
        .field()
        .text("--format", &Arguments::format, "NAME",
              "Detected by default: " + join(function_formats(), ", "))
        .threads();
  }

  Options& inputs() {
    return list("--at", &Arguments::at, "X",
                "An input; 3,5 for a point or a vector. Repeat it for more")
        .text("--points", &Arguments::points, "FILE", "A file of inputs");
  }

  Options& output_file(const std::string& kind) {
    return text("--out", &Arguments::out, kind, "The file to write").required().force();
  }
  Options& force() { return flag("--force", &Arguments::force, "Replace the file if it exists"); }

 private:
  CLI::App& command_;
  Arguments& arguments_;
  CLI::Option* last_ = nullptr;
};

}  // namespace interpol
