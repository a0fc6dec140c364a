#pragma once

#include "nodes/cli/command.h"

namespace interpol {

// The help and the manual page both have these.
constexpr std::string_view kPurpose =
    "interpol is a workbench for verifiable distributed computation. Nodes that may lie multiply "
    "matrices, evaluate polynomials or validate Ethereum blocks together, and check each other "
    "with secret keys. A JSON scenario says what they compute and who cheats.";
constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kExitCodeMeanings{
    {{"0", "Done, and every expectation held"},
     {"1", "An answer was rejected, or an expectation or a promise failed"},
     {"2", "Bad usage or bad input"},
     {"3", "The environment failed"},
     {"128 + n", "Interrupted by signal n"}}};

/// These are wrapped to the terminal.
std::string format_help(const Commands& commands);
std::string format_help(const Command& command);

/// Says what is wrong with a first word that is no command, and what may have been meant.
std::string complain_of_command(const std::string& word, const Commands& commands);
/// The same for the words that `command` could not use.
std::string complain_of_extras(const Names& extras, const Command& command);

}  // namespace interpol
