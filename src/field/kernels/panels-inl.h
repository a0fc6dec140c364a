// The inner loop for large batches, as BLAS has it. The points are packed into panels, so that
// lanes run along them, and each entry of Δ is broadcast. No sum then has to be added up across
// lanes.
#if defined(INTERPOL_PANELS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_PANELS_INL
#undef INTERPOL_PANELS_INL
#else
#define INTERPOL_PANELS_INL
#endif

#include "field/kernels/limbs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// The largest tile whose sums fit in registers beside its factors.
constexpr size_t kPanelRows = 6;
constexpr size_t kPanelVectors = kHas32Registers ? 4 : 2;
/// What stays in the second-level cache while all rows pass.
constexpr size_t kCachedPanelBytes = size_t{kHas32Registers ? 512 : 256} << 10;

/// A step takes one `Lane` from each of `kPanelRows` rows, and `kPanelVectors` vectors from the
/// panel. Writes the sums, row after row. Meanwhile it fetches as many bytes from `wanted` on as it
/// reads of the rows. Inlined, it would keep the sums in memory.
template <class Step, class Lane>
HWY_NOINLINE void sum_outer_products(const ConstView rows, const Lane* panel, size_t first,
                                     size_t stop, const uint8_t* wanted, Lane* out) {
  const hn::ScalableTag<Lane> lanes;
  constexpr size_t kCount = kPanelRows * kPanelVectors;
  decltype(hn::Zero(lanes)) sums[kCount];
  INTERPOL_UNROLL
  for (size_t i = 0; i < kCount; ++i) sums[i] = hn::Zero(lanes);
  _Pragma("GCC unroll 1") for (size_t step = first; step < stop; ++step) {
    __builtin_prefetch(wanted + step * kPanelRows * sizeof(Lane), 0, 2);
    decltype(hn::Zero(lanes)) factors[kPanelVectors];
    INTERPOL_UNROLL
    for (size_t i = 0; i < kPanelVectors; ++i)
      factors[i] = hn::Load(lanes, panel + (step * kPanelVectors + i) * hn::MaxLanes(lanes));
    INTERPOL_UNROLL
    for (size_t row = 0; row < kPanelRows; ++row) {
      const auto entry =
          hn::Set(lanes, load_unaligned<Lane>(rows.address(row) + step * sizeof(Lane)));
      INTERPOL_UNROLL
      for (size_t i = 0; i < kPanelVectors; ++i)
        Step::add(entry, factors[i], sums[row * kPanelVectors + i]);
    }
  }
  INTERPOL_UNROLL
  for (size_t i = 0; i < kCount; ++i) hn::Store(sums[i], lanes, out + i * hn::MaxLanes(lanes));
}

using Reals = hn::ScalableTag<double>;
using RealVector = hn::Vec<Reals>;

/// Remainders of whole numbers in doubles. All is exact up to 2^53 − 2p, in any rounding mode.
class RealModulus {
 public:
  explicit RealModulus(uint64_t prime) : prime_(static_cast<double>(prime)), inverse_(1 / prime_) {}

  /// Strictly between −p and p, provided that the quotient is below 2^50.
  HWY_INLINE RealVector reduced(RealVector value) const {
    return hn::NegMulAdd(hn::Round(hn::Mul(value, hn::Set(Reals(), inverse_))),
                         hn::Set(Reals(), prime_), value);
  }

  HWY_INLINE RealVector canonical(RealVector value) const {
    const RealVector rest = reduced(value);
    return hn::Add(rest,
                   hn::IfThenElseZero(hn::Lt(rest, hn::Zero(Reals())), hn::Set(Reals(), prime_)));
  }

 private:
  double prime_;
  double inverse_;
};

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
