#include "generators/manual_page.h"
#include "nodes/cli/command.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr std::string_view kPageStart =
    R"(.\" Written from the declarations in the source; see CONTRIBUTING.md.
.TH INTERPOL 1
.SH NAME
interpol \- verifiable distributed polynomial evaluation
.SH SYNOPSIS
.B interpol
.I command
.RI [ options ]
.SH DESCRIPTION
Nodes that trust nobody evaluate a polynomial together, check each other with private keys, and evict liars.
A JSON scenario says what they compute and who cheats.
.SH COMMANDS
)";

constexpr std::string_view kPageEnd = R"(.SH EXIT STATUS
0 if done and every expectation held;
1 if an answer was rejected, or an expectation or a promise failed;
2 for bad usage or input;
3 if the environment failed.
.SH ENVIRONMENT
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
  std::string page(kPageStart);
  for (const Command& command : all_commands()) {
    page += fmt::format(".SS {}\n{}.\n", command.name, in_roff(command.help));
    for (const Option& option : command.options.all()) {
      if (option.help.empty()) continue;
      const std::string value = option.kind + join(option.choices, "|");
      page += fmt::format(".TP\n\\fB{}\\fR{}\n{}.{}\n", in_roff(option.name),
                          value.empty() ? "" : " \\fI" + value + "\\fR", in_roff(option.help),
                          option.is_required ? " It is required." : "");
    }
    page += fmt::format(".PP\nExample: \\fB{}\\fR\n", in_roff(command.example));
  }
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
