// ΛΔ. Lanes run along the columns of Δ, and each weight is broadcast.
#if defined(INTERPOL_PRODUCT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_PRODUCT_INL
#undef INTERPOL_PRODUCT_INL
#else
#define INTERPOL_PRODUCT_INL
#endif

#include <algorithm>

#include "field/kernels/limbs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// A tile takes `TileWeights` rows of Λ at once, so that Δ is read and cut once for all of them.
template <class Split, size_t TileWeights>
class Product {
 public:
  static void run(const Modulus& modulus, ConstView weights, ConstView rows, View out) {
    if (rows.rows == 0 || rows.cols == 0 || weights.rows == 0) return;
    const size_t width = std::min(kPanelCols, rows.cols);
    Matrix sums(divide_up(width, kLanes), TileWeights * kSumWords, sizeof(uint64_t));
    Matrix limbs(std::min(kMaxRows, rows.rows), TileWeights * Factor::kCount, sizeof(uint64_t));
    for (size_t row = 0; row < rows.rows; row += kMaxRows) {
      const ConstView part = rows.row_range(row, std::min(kMaxRows, rows.rows - row));
      const ConstView factors = weights.col_range(row, part.rows);
      size_t first = 0;
      for (; first + TileWeights <= weights.rows; first += TileWeights) {
        run_tile<TileWeights>(modulus, factors.row(first), part, limbs, sums, out.row(first));
      }
      for (; first < weights.rows; ++first)
        run_tile<1>(modulus, factors.row(first), part, limbs, sums, out.row(first));
    }
  }

 private:
  using Row = typename Split::Row;
  using Factor = typename Split::Factor;
  static constexpr size_t kSumWords = Split::kSums * kLanes;
  static constexpr size_t kMaxRows = std::min<size_t>(Split::kMaxTerms, 4096);
  /// Long enough for the prefetcher to follow each row, short enough for the sums to stay cached.
  static constexpr size_t kPanelCols = 8192 / Row::kBytes / kLanes * kLanes;
  static constexpr size_t kRowsAtOnce = std::min<size_t>(Split::kSteps, 8);

  static constexpr size_t kMostSums = kHas32Registers ? 24 : 12;
  static constexpr size_t kAheadBytes = 256;

  static uint64_t* words(const View& scratch, size_t row) {
    return reinterpret_cast<uint64_t*>(scratch.address(row));
  }

  template <size_t Weights>
  static void run_tile(const Modulus& modulus, ConstView weights, ConstView rows, View limbs,
                       View sums, View out) {
    for (size_t row = 0; row < rows.rows; ++row) {
      for (size_t i = 0; i < Weights; ++i)
        Factor::split(weights.address(i, row), words(limbs, row) + i * Factor::kCount);
    }
    for (size_t col = 0; col < rows.cols; col += kPanelCols) {
      const ConstView panel = rows.col_range(col, std::min(kPanelCols, rows.cols - col));
      set_zero(sums);
      for (size_t row = 0; row < rows.rows; row += kRowsAtOnce) {
        accumulate<Weights>(panel.row_range(row, std::min(kRowsAtOnce, rows.rows - row)),
                            limbs.row(row), sums);
      }
      for (size_t i = 0; i < Weights; ++i) {
        for (size_t j = 0; j < panel.cols; ++j) {
          const uint64_t* lane = words(sums, j / kLanes) + i * kSumWords + j % kLanes;
          reduce_into<Split>(modulus, lane, kLanes, out.address(i, col + j));
        }
      }
    }
  }

  template <size_t Weights>
  static HWY_INLINE void step(const uint8_t* elements, size_t count, const uint64_t* limbs,
                              Vector* sums) {
    Vector parts[Row::kCount];
    Row::load_some(elements, count, parts);
    INTERPOL_UNROLL
    for (size_t i = 0; i < Weights; ++i) {
      Vector factor[Factor::kCount];
      INTERPOL_UNROLL
      for (size_t j = 0; j < Factor::kCount; ++j)
        factor[j] = hn::Set(Lanes(), limbs[i * Factor::kCount + j]);
      Split::multiply_add(parts, factor, sums + i * Split::kSums);
    }
  }

  template <size_t Weights>
  static HWY_INLINE void accumulate_lanes(const ConstView& rows, size_t col, size_t count,
                                          const View& limbs, uint64_t* saved) {
    Vector sums[Weights * Split::kSums];
    INTERPOL_UNROLL
    for (size_t i = 0; i < Weights * Split::kSums; ++i)
      sums[i] = hn::Load(Lanes(), saved + i * kLanes);
    _Pragma("GCC unroll 1") for (size_t row = 0; row < rows.rows; ++row) {
      __builtin_prefetch(rows.address(row) + col * Row::kBytes + kAheadBytes);
      step<Weights>(rows.address(row) + col * Row::kBytes, count, words(limbs, row), sums);
    }
    INTERPOL_UNROLL
    for (size_t i = 0; i < Weights; ++i) Split::carry(sums + i * Split::kSums);
    INTERPOL_UNROLL
    for (size_t i = 0; i < Weights * Split::kSums; ++i)
      hn::Store(sums[i], Lanes(), saved + i * kLanes);
  }

  template <size_t Weights>
  static HWY_NOINLINE void accumulate(const ConstView rows, const View limbs, const View sums) {
    // Reading the rows again, from the cache, costs less than sums that leave the registers.
    constexpr size_t kTogether = Weights * Split::kSums > kMostSums ? 1 : Weights;
    size_t col = 0;
    for (; col + kLanes <= rows.cols; col += kLanes) {
      _Pragma("GCC unroll 1") for (size_t i = 0; i < Weights; i += kTogether)
          accumulate_lanes<kTogether>(rows, col, kLanes, limbs.col_range(i * Factor::kCount, 0),
                                      words(sums, col / kLanes) + i * kSumWords);
    }
    if (col < rows.cols)
      accumulate_lanes<Weights>(rows, col, rows.cols - col, limbs, words(sums, col / kLanes));
  }
};

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
