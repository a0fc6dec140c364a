#pragma once

namespace interpol::test {

/// How many of `count` seeds a test tries. Under a sanitizer each takes several times as long.
constexpr int seeds(int count) {
#ifdef __SANITIZE_ADDRESS__
  return (count + 5) / 6;
#else
  return count;
#endif
}

}  // namespace interpol::test
