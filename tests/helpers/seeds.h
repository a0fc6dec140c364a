#pragma once

#include <vector>

// Only a build with AddressSanitizer has it.
extern "C" [[gnu::weak]] void __asan_init();

namespace interpol::test {

/// A test of many seeds or samples tries one in so many. Under a sanitizer each takes far longer.
inline int stride() { return __asan_init != nullptr ? 8 : 1; }

/// How many of `count` seeds a test tries.
inline int seeds(int count) { return (count + stride() - 1) / stride(); }

/// The first few of some sizes or placements, which serve a test as seeds do.
template <class Item>
std::vector<Item> some_of(std::initializer_list<Item> all) {
  return std::vector<Item>(all.begin(), all.begin() + seeds(static_cast<int>(all.size())));
}

}  // namespace interpol::test
