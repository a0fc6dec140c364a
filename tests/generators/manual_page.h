#pragma once

#include <string>

namespace interpol {

// What is written from the commands' declarations.

/// docs/interpol.1.
std::string format_manual_page();
/// scripts/interpol.bash.
std::string format_completion();

}  // namespace interpol
