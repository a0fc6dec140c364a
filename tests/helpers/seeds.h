#pragma once

// Only a build with AddressSanitizer has it.
extern "C" [[gnu::weak]] void __asan_init();

namespace interpol::test {

/// A test of many seeds or samples tries one in so many. Under a sanitizer each takes far longer.
inline int stride() { return __asan_init != nullptr ? 8 : 1; }

/// How many of `count` seeds a test tries.
inline int seeds(int count) { return (count + stride() - 1) / stride(); }

}  // namespace interpol::test
