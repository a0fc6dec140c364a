#pragma once

#include <string_view>

namespace interpol {

/// A text file that is built into the program, by its file name. nodes/CMakeLists.txt lists them.
std::string_view resource(std::string_view name);

}  // namespace interpol
