#pragma once

#include <string>

namespace interpol::test {

/// Makes CTest report this file as skipped, unless something in it fails. The caller returns.
void skip(const std::string& reason);

}  // namespace interpol::test
