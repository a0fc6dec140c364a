#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "support/bytes.h"

namespace interpol {

/// A prime of at most 256 bits, with what its reductions need.
class Modulus {
 public:
  static constexpr size_t kMaxWords = 4;
  using Words = std::array<uint64_t, kMaxWords>;

  /// `prime` is little-endian: 4 bytes, or whole words of which the last is not zero.
  explicit Modulus(ByteSpan prime);

  const Words& words() const { return words_; }
  /// −1/p modulo 2^64, for Montgomery reduction. Meaningless for p = 2.
  uint64_t negated_inverse() const { return negated_inverse_; }

  /// (high · 2^64 + low) mod p, for a one-word p and high < p. Möller and Granlund's division by an
  /// invariant integer: two multiplications and no divide instruction.
  uint64_t reduce_pair(uint64_t high, uint64_t low) const {
    const uint64_t divisor = words_[0] << shift_;
    const uint64_t top = (high << shift_) | (low >> 1 >> (63 - shift_));
    const uint64_t bottom = low << shift_;
    const __uint128_t estimate = static_cast<__uint128_t>(reciprocal_) * top +
                                 ((static_cast<__uint128_t>(top) << 64) | bottom);
    uint64_t rest = bottom - (static_cast<uint64_t>(estimate >> 64) + 1) * divisor;
    rest += divisor & -static_cast<uint64_t>(rest > static_cast<uint64_t>(estimate));
    if (rest >= divisor) rest -= divisor;
    return rest >> shift_;
  }

  /// Stores `wide` mod p as an element. `count` is at least p's words and at most 9.
  void reduce(const uint64_t* wide, size_t count, uint8_t* out) const;
  void multiply(const uint8_t* left, const uint8_t* right, uint8_t* out) const;
  /// element · 2^bits mod p, for bits ≤ 319.
  Words shifted(const uint8_t* element, size_t bits) const;
  void add(const uint8_t* terms, uint8_t* sums, size_t count) const;
  void subtract(const uint8_t* terms, uint8_t* differences, size_t count) const;

 private:
  Words load(const uint8_t* element) const;

  size_t element_bytes_;
  size_t word_count_;
  Words words_;
  int shift_;
  uint64_t reciprocal_;
  uint64_t negated_inverse_ = 1;
};

}  // namespace interpol
