#include "nodes/cli/command.h"
#include "field/integers.h"
#include "field/parallel_field.h"
#include "formats/text/json.h"
#include "nodes/scenario/document.h"
#include "nodes/system/helper_program.h"
#include "support/text.h"

namespace interpol {

std::string Option::usage() const {
  const std::string value = kind + join(choices, "|");
  return name.substr(0, name.find(',')) + (value.empty() ? "" : " " + value);
}

Options& Options::text(const std::string& name, std::string& target, const std::string& kind,
                       const std::string& help) {
  const auto take = [&target,
                     is_read = name.find("--out") == std::string::npos](const std::string& value) {
    static const std::string* reader_of_standard_input = nullptr;
    if (is_read && value == "-" && std::exchange(reader_of_standard_input, &target) != nullptr)
      refuse("only one file can be -, which is standard input");
    target = value;
  };
  all_.push_back({name, kind, help, take});
  return required(!name.starts_with('-'));
}

Options& Options::list(const std::string& name, Names& target, const std::string& kind,
                       const std::string& help) {
  all_.push_back({name, kind, help,
                  [&target](const std::string& value) { target.push_back(value); },
                  Option::Arity::kMany});
  return *this;
}

Options& Options::flag(const std::string& name, bool& target, const std::string& help) {
  all_.push_back({name, "", help, [&target](const std::string& /*value*/) { target = true; },
                  Option::Arity::kFlag});
  return *this;
}

Options& Options::choice(const std::string& name, std::string& target, const Names& choices,
                         const std::string& help) {
  text(name, target, "", help).all_.back().choices = choices;
  return *this;
}

// The library's own conversions wrap negative numbers around and read 010 as octal.
Options& Options::count(const std::string& name, std::optional<uint64_t>& target, uint64_t least,
                        uint64_t most, const std::string& help) {
  const auto take = [=, &target](const std::string& written) {
    target = located([&] { return name; }, [&] { return parse_count(written); });
    if (target < least || target > most)
      refuse("{}: expected a whole number from {} to {}, not {}", name, least, with_commas(most),
             written);
  };
  all_.push_back({name, "N", help, take});
  return *this;
}

Options& Options::required(bool is_required) {
  all_.back().is_required = is_required;
  return *this;
}

Options& Options::engine(std::string& target) {
  target = "cluster";
  return choice("--engine", target, {"cluster", "sim"},
                "Real processes (the default) or the simulator");
}

Options& Options::allow_programs() {
  return flag("--allow-programs", are_programs_allowed,
              "Let the scenario start the programs that it names");
}

Options& Options::threads(std::optional<uint64_t>& target) {
  return count("--threads", target, 1, kMaxThreads, "Threads for arithmetic, in each process");
}

ScenarioOptions::ScenarioOptions(Options& options) {
  options.text("SCENARIO", path, "", "A scenario file")
      .list("--set", settings, "SETTING=VALUE",
            "Change a setting, such as nodes=16 or network.latency_ms=20, or those in a JSON file")
      .count("--seed", seed, 0, UINT64_MAX, "Replace the scenario's seed")
      .allow_programs();
}

Names ScenarioOptions::overrides() const {
  Names all;
  for (const std::string& setting : settings) {
    if (setting.find('=') != std::string::npos || !is_present(setting)) {
      all.push_back(with_typed_paths(setting, path));
      continue;
    }
    const Json keys = in_file(setting, [&] { return read_json(setting); });
    if (!keys.is_object()) refuse("{}: settings are an object in {{ }}", setting);
    for (const auto& key : keys.items())
      all.push_back(key.key() + "=" + to_exact_text(key.value()));
  }
  if (seed) all.push_back("seed=" + std::to_string(*seed));
  return all;
}

Commands all_commands() {
  Commands all;
  for (const auto& [group, some] :
       {std::pair<const char*, Commands (*)()>{"Run a scenario", run_commands},
        {"Run a scenario", explain_commands},
        {"Keep a cluster up", standing_commands},
        {"Use other machines", node_commands},
        {"Use other machines", worker_commands},
        {"Check one server", function_commands},
        {"Check one server", service_commands},
        {"Experiment", experiment_commands},
        {"Experiment", explore_commands}}) {
    for (Command& command : some()) all.emplace_back(std::move(command)).group = group;
  }
  return all;
}

}  // namespace interpol
