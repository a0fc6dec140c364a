#pragma once

#include <string>

namespace interpol {

/// Undoes what is done to text to show it in a terminal: colours, prompts, long numbers wrapped
/// with a backslash, typographic signs, and exponents on a line of their own. Lines keep their
/// numbers.
std::string from_terminal(std::string text);

}  // namespace interpol
