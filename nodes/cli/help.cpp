#include "nodes/cli/help.h"

#include "nodes/scenario/key.h"
#include "nodes/system/layout.h"

namespace interpol {
namespace {

constexpr size_t kHelpWidth = 80;
constexpr size_t kCommandWidth = 13;
constexpr size_t kOptionWidth = 24;

std::string guess_option(const Names& extras, const Command& command) {
  const std::string word = extras.front().substr(extras.front().find_first_not_of('-') == kNowhere
                                                     ? 0
                                                     : extras.front().find_first_not_of('-'));
  const std::string name = word.substr(0, word.find('='));
  Names options;
  for (const Option& option : command.options.all()) {
    if (std::ranges::count(option.choices, name) > 0) return option.name + " " + name;
    if (option.name.starts_with("--") && !option.help.empty())
      options.push_back(option.name.substr(2));
  }
  const bool has_value = name != word || (extras.size() > 1 && extras.front().starts_with("--"));
  if (std::ranges::count(options, name) > 0)
    return extras.front().starts_with("--") ? "" : "--" + word;
  const bool is_setting = key_at(Json::json_pointer() / name.substr(0, name.find('.'))) != nullptr;
  const Names paths = is_setting ? Names{name} : paths_of_keys_named(name);
  if (has_value && !paths.empty() && std::ranges::count(options, "set") > 0)
    return fmt::format("--set {}={}", paths.front(),
                       name != word ? word.substr(name.size() + 1) : extras[1]);
  const std::string nearest = extras.front().starts_with("--") ? nearest_word(name, options) : "";
  return nearest.empty() ? "" : "--" + nearest;
}

}  // namespace

std::string format_help(const Commands& commands) {
  const size_t width = output_width(kHelpWidth);
  std::string text = paragraph(kPurpose, width) + "\nUsage: interpol COMMAND [OPTIONS]\n";
  std::string_view group;
  for (const Command& command : commands) {
    if (std::exchange(group, command.group) != command.group) text += fmt::format("\n{}:\n", group);
    text += labelled("  " + command.name, kCommandWidth, command.help, width);
  }
  text += "\nStart with:\n  interpol init my.json\n  interpol run my.json\n\nExit codes:\n";
  for (const auto& [code, meaning] : kExitCodeMeanings)
    text += labelled(fmt::format("  {}", code), kCommandWidth, meaning, width);
  return text + "\n" +
         paragraph(
             "interpol COMMAND --help lists a command's options, and interpol --version prints "
             "the version. The manual starts at README.md, in the checkout or in "
             "/usr/share/doc/interpol.",
             width);
}

std::string format_help(const Command& command) {
  const size_t width = output_width(kHelpWidth);
  const size_t label_width = std::min(kOptionWidth, width / 3);
  std::string arguments;
  std::string lines;
  for (const Option& option : command.options.all()) {
    if (option.help.empty()) continue;
    const std::string usage = option.usage() + (option.arity == Option::Arity::kMany ? "..." : "");
    if (option.is_required) arguments += " " + usage;
    if (!option.is_required && !option.name.starts_with('-')) arguments += " [" + usage + "]";
    lines += labelled("  " + option.usage() + " ", label_width, option.help, width);
  }
  return paragraph(command.help + ".", width) + "\n" +
         labelled("Usage:", 7,
                  "interpol " + command.name + arguments + (lines.empty() ? "" : " [OPTIONS]"),
                  width) +
         (lines.empty() ? "" : "\n" + lines) + "\nExample:\n  " + command.example + "\n";
}

std::string complain_of_command(const std::string& word, const Commands& commands) {
  Names names;
  for (const Command& command : commands) names.push_back(command.name);
  const std::string hint =
      word.ends_with(".json") || word.find('/') != kNowhere
          ? fmt::format("did you mean: interpol run {}", one_line(word))
      : word == "version" ? "did you mean --version?"
      : is_among(word, {"list", "ls", "scenarios", "examples"})
          ? "the example scenarios are in scenarios/ of a checkout, or in "
            "/usr/share/interpol/scenarios, and interpol --help lists the commands"
          : suggest(word, names);
  return fmt::format("unknown command {}; {}", quote(word), hint);
}

std::string complain_of_extras(const Names& extras, const Command& command) {
  const std::string guess = guess_option(extras, command);
  return fmt::format("{} {}{}",
                     extras.front().starts_with("--") ? "unknown option" : "unexpected argument",
                     quote(extras.front()),
                     guess.empty() ? "" : fmt::format(" (did you mean {}?)", one_line(guess)));
}

}  // namespace interpol
