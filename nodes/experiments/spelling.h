#pragma once

#include <string>

namespace interpol {

/// The same text for every way of writing one value of `--vary`: 0.10 and 1e-1, or {"a":2} and
/// { "a": 2.0 }. Numbers are compared exactly.
std::string plain_spelling(const std::string& key, const std::string& value);

}  // namespace interpol
