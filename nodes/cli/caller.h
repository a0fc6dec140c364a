#pragma once

#include <functional>
#include <string>
#include <vector>

namespace interpol {

/// Runs `command` with the program's arguments, and returns its exit code.
///
/// The Python package sets INTERPOL_CALLER to its process's number and a descriptor, with a comma
/// between. The program then ends when that process does, takes further arguments from the
/// descriptor, each ended by a zero byte, and leaves only its exit code there.
int run_for_caller(std::vector<std::string> arguments,
                   const std::function<int(std::vector<std::string>)>& command);

}  // namespace interpol
