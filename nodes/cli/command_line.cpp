#include <CLI/CLI.hpp>
#include "nodes/cli/help.h"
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
  CLI::App* app = program.add_subcommand(command.name);
  for (const Option& option : command.options.all()) {
    CLI::Option* added = add_option(*app, option)->required(option.is_required);
    if (!option.choices.empty()) added->transform(CLI::IsMember(option.choices, CLI::ignore_case));
  }
}

}  // namespace

int run_command_line(int argc, char** argv) {
  CLI::App app("", "interpol");
  app.set_version_flag("-V,--version", "interpol " INTERPOL_VERSION);
  app.require_subcommand(0, 1);
  const Commands commands = all_commands();
  for (const Command& command : commands) add_command(app, command);
  std::string help_flag = "--help";
  if (argc > 1 && std::string_view(argv[1]) == "help") {
    argc = argc > 2 && std::string_view(argv[2]) != "help" ? 3 : 2;
    argv[1] = argv[argc - 1];
    argv[argc - 1] = help_flag.data();
  }
  const auto named = std::ranges::find(commands, argc > 1 ? argv[1] : "", &Command::name);
  const bool is_named = named != commands.end();
  if (argc > 1 && argv[1][0] != '-' && !is_named)
    refuse("{}", complain_of_command(argv[1], commands));
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    print(is_named ? format_help(*named) : format_help(commands));
    return kExitDone;
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const Names extras = app.remaining(true);
    refuse(
        "{}; see interpol{} --help",
        extras.empty() ? error.what() : complain_of_extras(extras, is_named ? *named : Command()),
        is_named ? " " + named->name : "");
  }
  for (const Command& command : commands) {
    if (app.got_subcommand(command.name)) return command.run();
  }
  tell(format_help(commands));
  return kExitInput;
}

}  // namespace interpol
