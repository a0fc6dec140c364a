#include "generators/manual_page.h"
#include "nodes/cli/help.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr std::string_view kPageStart =
    R"(.\" Written from the declarations in the source; see CONTRIBUTING.md.
.TH INTERPOL 1
.SH NAME
interpol \- a workbench for verifiable distributed computation
.SH SYNOPSIS
.B interpol
.I command
.RI [ options ]
.SH DESCRIPTION
)";

constexpr std::string_view kPageEnd = R"(.SH ENVIRONMENT
.TP
.B COLUMNS
The width to wrap summaries and help to. The default is the terminal's.
.TP
.B INTERPOL_KERNEL
Forces the instruction set: avx512, avx512\-no\-ifma, avx2, neon or portable.
.SH FILES
.TP
.I /usr/share/interpol
Example scenarios, and a JSON Schema for editors.
.TP
.I /usr/share/doc/interpol
The manual.
)";

constexpr std::string_view kCompletion =
    R"bash(# Completion for bash, written from the declarations in the source; see CONTRIBUTING.md.
# shellcheck shell=bash
_interpol() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} topic=${{COMP_WORDS[COMP_CWORD - 1]}} choices
  if [[ $word == -* ]]; then topic=options; fi
  if ((COMP_CWORD == 1)); then topic=commands; fi
  case "${{COMP_WORDS[1]}} $topic" in
{}    *" --field") choices="goldilocks babybear koalabear mersenne31 mersenne61 bn254 bls12-381" ;;
    *) return ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}}
complete -o default -F _interpol interpol
)bash";

std::string in_roff(std::string_view text) {
  std::string escaped;
  for (const char letter : text) escaped += letter == '-' ? "\\-" : std::string(1, letter);
  return escaped;
}

}  // namespace

std::string format_manual_page() {
  std::string page = fmt::format("{}{}\n.SH COMMANDS\n", kPageStart, kPurpose);
  for (const Command& command : all_commands()) {
    page += fmt::format(".SS {}\n{}.\n", command.name, in_roff(command.help));
    for (const Option& option : command.options.all()) {
      if (option.help.empty()) continue;
      page += fmt::format(".TP\n\\fB{}\\fR\n{}.{}\n", in_roff(option.usage()), in_roff(option.help),
                          option.is_required ? " Required." : "");
    }
    page += fmt::format(".PP\nExample: \\fB{}\\fR\n", in_roff(command.example));
  }
  page += ".SH EXIT STATUS\n";
  for (const auto& [code, meaning] : kExitCodeMeanings)
    page += fmt::format(".TP\n{}\n{}.\n", code, meaning);
  return page += kPageEnd;
}

std::string format_completion() {
  std::string cases;
  const auto add_case = [&](const std::string& pattern, const Names& words) {
    if (!words.empty())
      cases += fmt::format("    {}) choices=\"{}\" ;;\n", pattern, join(words, " "));
  };
  Names names;
  for (const Command& command : all_commands()) {
    names.push_back(command.name);
    Names options{"--help"};
    for (const Option& option : command.options.all()) {
      const size_t dashes = option.name.find("--");
      if (dashes == std::string::npos || option.help.empty()) continue;
      options.push_back(option.name.substr(dashes));
      add_case(fmt::format("\"{} {}\"", command.name, options.back()), option.choices);
    }
    add_case(fmt::format("\"{} options\"", command.name), options);
  }
  add_case("*\" commands\"", names);
  return fmt::format(kCompletion, cases);
}

}  // namespace interpol
