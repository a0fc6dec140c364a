// A vector times a scalar, which is all that the powers of x need.
#if defined(INTERPOL_SCALE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_SCALE_INL
#undef INTERPOL_SCALE_INL
#else
#define INTERPOL_SCALE_INL
#endif

#include <algorithm>

#include "field/kernels/limbs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// Montgomery multiplication with R = 2^(kCount·kBits). The factor is multiplied by R beforehand,
/// so the elements go in and come out in plain form. A lane must hold 2·kCount limb products.
template <class Cut>
class Scale {
 public:
  static void run(const Modulus& modulus, const uint8_t* factor, ConstView in, View out) {
    uint64_t factor_limbs[kCount];
    uint64_t prime_limbs[kCount];
    Cut::split(modulus.shifted(factor, kCount * Cut::kBits).data(), factor_limbs);
    Cut::split(modulus.words().data(), prime_limbs);
    const Vector negated_inverse = hn::Set(Lanes(), modulus.negated_inverse() & Cut::kMask);
    for (size_t row = 0; row < in.rows; ++row) {
      for (size_t col = 0; col < in.cols; col += kLanes) {
        Vector limbs[kCount];
        Cut::load_some(in.address(row, col), in.cols - col, limbs);
        multiply(factor_limbs, prime_limbs, negated_inverse, limbs);
        subtract_if_not_below(prime_limbs, limbs);
        Cut::store_some(limbs, in.cols - col, out.address(row, col));
      }
    }
  }

 private:
  static constexpr size_t kCount = Cut::kCount;

  static HWY_INLINE Vector low_bits(Vector value) {
    return hn::And(value, hn::Set(Lanes(), Cut::kMask));
  }

  /// Leaves a value below 2p, with any excess in the top limb.
  static HWY_INLINE void multiply(const uint64_t* factor, const uint64_t* prime,
                                  Vector negated_inverse, Vector* limbs) {
    const Lanes lanes;
    Vector sums[2 * kCount];
    INTERPOL_UNROLL
    for (Vector& sum : sums) sum = hn::Zero(lanes);
    INTERPOL_UNROLL
    for (size_t i = 0; i < kCount; ++i) {
      INTERPOL_UNROLL
      for (size_t j = 0; j < kCount; ++j)
        sums[i + j] = hn::Add(sums[i + j], multiply_low(limbs[i], hn::Set(lanes, factor[j])));
      const Vector multiple = low_bits(multiply_low(sums[i], negated_inverse));
      INTERPOL_UNROLL
      for (size_t j = 0; j < kCount; ++j)
        sums[i + j] = hn::Add(sums[i + j], multiply_low(multiple, hn::Set(lanes, prime[j])));
      sums[i + 1] = hn::Add(sums[i + 1], hn::ShiftRight<Cut::kBits>(sums[i]));
    }
    INTERPOL_UNROLL
    for (size_t i = kCount; i + 1 < 2 * kCount; ++i) {
      sums[i + 1] = hn::Add(sums[i + 1], hn::ShiftRight<Cut::kBits>(sums[i]));
      limbs[i - kCount] = low_bits(sums[i]);
    }
    limbs[kCount - 1] = sums[2 * kCount - 1];
  }

  static HWY_INLINE void subtract_if_not_below(const uint64_t* prime, Vector* limbs) {
    const Lanes lanes;
    Vector differences[kCount];
    Vector borrow = hn::Zero(lanes);
    INTERPOL_UNROLL
    for (size_t i = 0; i < kCount; ++i) {
      differences[i] = hn::Sub(hn::Sub(limbs[i], hn::Set(lanes, prime[i])), borrow);
      borrow = hn::ShiftRight<63>(differences[i]);
    }
    const auto not_below = hn::Eq(borrow, hn::Zero(lanes));
    INTERPOL_UNROLL
    for (size_t i = 0; i < kCount; ++i)
      limbs[i] = hn::IfThenElse(not_below, low_bits(differences[i]), limbs[i]);
  }
};

/// The same with R = 2^64, for elements of one word. Three whole products take less time than the
/// limbs of a vector do.
struct WordScale {
  static void run(const Modulus& modulus, const uint8_t* factor, const ConstView in,
                  const View out) {
    const uint64_t prime = modulus.words()[0];
    const uint64_t shifted = modulus.reduce_pair(load_unaligned<uint64_t>(factor), 0);
    const uint64_t over_prime = shifted * -modulus.negated_inverse();
    for (size_t row = 0; row < in.rows; ++row) {
      for (size_t at = 0; at < in.cols * sizeof(uint64_t); at += sizeof(uint64_t)) {
        const auto element = load_unaligned<uint64_t>(in.address(row) + at);
        // These two products have the same low word.
        const auto high = static_cast<uint64_t>(__uint128_t{element} * shifted >> 64);
        const auto excess = static_cast<uint64_t>(__uint128_t{element * over_prime} * prime >> 64);
        store_unaligned(high - excess + (high < excess ? prime : 0), out.address(row) + at);
      }
    }
  }
};

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
