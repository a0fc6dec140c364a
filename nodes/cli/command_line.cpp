#include <CLI/CLI.hpp>
#include "nodes/cli/command.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

CLI::Option* add_option(CLI::App& app, const Option& option) {
  if (option.arity == Option::Arity::kFlag)
    return app.add_flag_callback(option.name, [&] { option.take(""); }, option.help);
  if (option.arity == Option::Arity::kOne)
    return app.add_option_function<std::string>(option.name, option.take, option.help);
  const auto take_all = [&](const Names& values) { std::ranges::for_each(values, option.take); };
  return app.add_option_function<Names>(option.name, take_all, option.help)
      ->allow_extra_args(!option.name.starts_with('-'));
}

void add_command(CLI::App& program, const Command& command) {
  CLI::App* app =
      program.add_subcommand(command.name, command.help)->footer("Example:\n  " + command.example);
  for (const Option& option : command.options.all()) {
    CLI::Option* added = add_option(*app, option)->required(option.is_required);
    if (!option.choices.empty()) added->transform(CLI::IsMember(option.choices, CLI::ignore_case));
    added->type_name(option.kind);
    if (option.help.empty()) added->group("");
  }
}

std::string explain(const CLI::App& app, const CLI::ParseError& error) {
  const Names extras = app.remaining(true);
  if (extras.empty()) return error.what();
  const bool is_option = extras.front().starts_with("--");
  return fmt::format("{} {}", is_option ? "unknown option" : "unexpected argument",
                     quote(extras.front()));
}

}  // namespace

int run_command_line(int argc, char** argv) {
  CLI::App app("Verifiable distributed polynomial evaluation.", "interpol");
  app.set_version_flag("--version", "interpol " INTERPOL_VERSION);
  app.require_subcommand(0, 1);
  app.footer(
      "Start with:\n  interpol init my.json\n  interpol run my.json\n\nExit codes: 0 done; 1 an "
      "answer was rejected or an expectation failed; 2 bad input;\n3 the environment failed.");
  const Commands commands = all_commands();
  Names names;
  for (const Command& command : commands) {
    add_command(app, command);
    names.push_back(command.name);
  }
  std::string help_flag = "--help";
  if (argc > 1 && std::string_view(argv[1]) == "help") {
    argc = std::min(argc, 3);
    argv[1] = argv[argc - 1];
    argv[argc - 1] = help_flag.data();
  }
  if (argc > 1 && argv[1][0] != '-' && std::ranges::count(names, argv[1]) == 0)
    refuse("unknown command {}; {}", quote(argv[1]), suggest(argv[1], names));
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    refuse("{}; see interpol{} --help", explain(app, error),
           argv[1][0] == '-' ? "" : " " + std::string(argv[1]));
  }
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return command.run();
  }
  tell(app.help());
  return kExitInput;
}

}  // namespace interpol
