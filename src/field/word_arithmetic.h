#pragma once

#include "field/matrix.h"
#include "field/modulus.h"

namespace interpol {

/// Scalar arithmetic for a prime of one `Word`. The vector kernels cut their operands into limbs
/// and add up lanes, which costs a short sum more than its products do.
template <class Word>
class WordArithmetic {
 public:
  /// The longest sums for which this is the faster.
  static constexpr size_t kLongestDot = sizeof(Word) == 4 ? 16 : 48;
  static constexpr size_t kLongestColumn = sizeof(Word) == 4 ? 4 : 12;

  /// `Field` says what these do.
  static void add_dots(const Modulus modulus, const ConstView rows, const ConstView points,
                       const View out) {
    for (size_t point = 0; point < points.rows; ++point) {
      for (size_t row = 0; row < rows.rows; ++row)
        add_dot(modulus, points.address(point), rows.address(row), sizeof(Word), rows.cols,
                out.address(point, row));
    }
  }

  static void add_product(const Modulus modulus, const ConstView weights, const ConstView rows,
                          const View out) {
    for (size_t weight = 0; weight < weights.rows; ++weight) {
      for (size_t col = 0; col < rows.cols; ++col)
        add_dot(modulus, weights.address(weight), rows.address(0, col), rows.stride_bytes,
                rows.rows, out.address(weight, col));
    }
  }

  static void multiply(const Modulus& modulus, const uint8_t* left, const uint8_t* right,
                       uint8_t* out) {
    const __uint128_t product =
        __uint128_t{load_unaligned<Word>(left)} * load_unaligned<Word>(right);
    store_unaligned(static_cast<Word>(modulus.reduce_pair(static_cast<uint64_t>(product >> 64),
                                                          static_cast<uint64_t>(product))),
                    out);
  }

 private:
  // A carry takes at least 2^64 / p² products, so in a short sum `carries` is below p.
  [[gnu::always_inline]] static void add_dot(const Modulus& modulus, const uint8_t* left,
                                             const uint8_t* right, size_t right_step, size_t count,
                                             uint8_t* out) {
    using Wide = std::conditional_t<sizeof(Word) == 4, uint64_t, __uint128_t>;
    Wide sum = load_unaligned<Word>(out);
    uint64_t carries = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; ++i) {
      const Wide product = Wide{load_unaligned<Word>(left + i * sizeof(Word))} *
                           load_unaligned<Word>(right + i * right_step);
      carries += __builtin_add_overflow(sum, product, &sum) ? 1 : 0;
    }
    if constexpr (sizeof(Word) == 8)
      carries = modulus.reduce_pair(carries, static_cast<uint64_t>(sum >> 64));
    store_unaligned(static_cast<Word>(modulus.reduce_pair(carries, static_cast<uint64_t>(sum))),
                    out);
  }
};

}  // namespace interpol
