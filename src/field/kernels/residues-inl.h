// Wide elements modulo several 30-bit primes at once.
#if defined(INTERPOL_RESIDUES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_RESIDUES_INL
#undef INTERPOL_RESIDUES_INL
#else
#define INTERPOL_RESIDUES_INL
#endif

#include "field/kernels/limbs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// See `Kernels::take_residues`.
template <class Cut>
void take_residues(std::span<const ResidueMap> maps, ConstView in, View out) {
  static_assert(Cut::kBits == ResidueMap::kLimbBits);
  const Lanes lanes;
  const auto reduce_once = [&](Vector value, Vector prime) HWY_ATTR {
    const Vector difference = hn::Sub(value, prime);
    return hn::Add(difference, hn::And(prime, hn::ShiftRight<32>(difference)));
  };
  for (size_t row = 0; row < in.rows; ++row) {
    for (size_t col = 0; col < in.cols; col += kLanes) {
      Vector limbs[Cut::kCount];
      Cut::load_some(in.address(row, col), in.cols - col, limbs);
      for (size_t i = 0; i < maps.size(); ++i) {
        const Vector prime = hn::Set(lanes, maps[i].prime);
        Vector sum = hn::Zero(lanes);
        INTERPOL_UNROLL
        for (size_t j = 0; j < Cut::kCount; ++j)
          sum = hn::Add(sum, multiply_low(limbs[j], hn::Set(lanes, maps[i].weights[j])));
        // The sum is below 9 · 2^29 · prime, so Montgomery's step leaves less than three times the
        // prime.
        sum = hn::Add(
            sum, multiply_low(multiply_low(sum, hn::Set(lanes, maps[i].negated_inverse)), prime));
        const Vector residue = reduce_once(reduce_once(hn::ShiftRight<32>(sum), prime), prime);
        Limbs<4, 1, 32>::store_some(&residue, in.cols - col, out.address(i * in.rows + row, col));
      }
    }
  }
}

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
