#pragma once

#include <map>
#include <string>

#include "support/bytes.h"

namespace interpol::test {

/// One of our parsers. It may throw `InputError`; anything else that goes wrong is a fault.
struct FuzzTarget {
  void (*parse)(ByteSpan);
  /// Valid inputs to start from.
  std::vector<std::string> samples;
};

const std::map<std::string, FuzzTarget>& fuzz_targets();

inline void fuzz_once(const FuzzTarget& target, ByteSpan input) try {
  target.parse(input);
} catch (const InputError&) {
  return;
}

}  // namespace interpol::test
