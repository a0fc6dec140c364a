// Δz for a large batch and a small prime, in doubles, where one instruction multiplies and adds.
// Every number is a whole one below 2^53, so nothing is rounded.
#if defined(INTERPOL_REALS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_REALS_INL
#undef INTERPOL_REALS_INL
#else
#define INTERPOL_REALS_INL
#endif

#include <algorithm>

#include "field/kernels/panels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// `Rest` takes what does not fill a tile.
template <class Rest>
class RealDots {
 public:
  /// With more, the sums would have to be reduced too often.
  static constexpr size_t kMostBits = 24;

  static void run(const Modulus& modulus, ConstView rows, ConstView points, View out) {
    const size_t whole_rows = rows.rows / kPanelRows * kPanelRows;
    const size_t whole_points = whole_rows < kLeastRows ? 0 : points.rows / kPoints * kPoints;
    for (size_t col = 0; col < rows.cols && whole_points > 0; col += kCols) {
      const size_t cols = std::min(kCols, rows.cols - col);
      run_whole(modulus, rows.row_range(0, whole_rows).col_range(col, cols),
                points.row_range(0, whole_points).col_range(col, cols), out);
    }
    const size_t more_rows = rows.rows - whole_rows;
    const size_t more_points = points.rows - whole_points;
    Rest::run(modulus, rows.row_range(whole_rows, more_rows), points.row_range(0, whole_points),
              out.row_range(0, whole_points).col_range(whole_rows, more_rows));
    Rest::run(modulus, rows, points.row_range(whole_points, more_points),
              out.row_range(whole_points, more_points));
  }

 private:
  static constexpr size_t kPoints = kPanelVectors * kLanes;
  /// So that a strip of rows stays in the first-level cache.
  static constexpr size_t kCols = 512;
  /// Fewer would not pay for packing the points.
  static constexpr size_t kLeastRows = 48;

  struct Step {
    static HWY_INLINE void add(RealVector entry, RealVector factor, RealVector& sum) {
      sum = hn::MulAdd(entry, factor, sum);
    }
  };

  static double* reals(const View& view, size_t row) {
    return reinterpret_cast<double*>(view.address(row));
  }

  // Each element becomes the number nearest zero that it stands for.
  template <size_t Stride>
  static HWY_INLINE void convert(const ConstView row, int32_t prime, double* __restrict target) {
    for (size_t col = 0; col < row.cols; ++col) {
      const auto value = load_unaligned<int32_t>(row.data + col * sizeof(int32_t));
      target[col * Stride] = value - (value > prime / 2 ? prime : 0);
    }
  }

  static void run_whole(const Modulus& modulus, ConstView rows, ConstView points, View out) {
    const auto prime = static_cast<int32_t>(modulus.words()[0]);
    const size_t group = std::min(points.rows, kCachedPanelBytes / sizeof(double) / kCols);
    Matrix panels(group / kPoints, rows.cols * kPoints, sizeof(double));
    // The gap keeps the rows in different sets of the cache.
    Matrix strip(kPanelRows, rows.cols + kLanes, sizeof(double));
    for (size_t first = 0; first < points.rows; first += group) {
      const size_t count = std::min(group, points.rows - first);
      for (size_t i = 0; i < count; ++i)
        convert<kPoints>(points.row(first + i), prime, reals(panels, i / kPoints) + i % kPoints);
      for (size_t row = 0; row < rows.rows; row += kPanelRows) {
        for (size_t i = 0; i < kPanelRows; ++i)
          convert<1>(rows.row(row + i), prime, reals(strip, i));
        for (size_t i = 0; i < count; i += kPoints)
          run_tile(prime, strip.view().col_range(0, rows.cols), reals(panels, i / kPoints),
                   rows.address(row + kPanelRows), out.row(first + i).col(row));
      }
    }
  }

  static HWY_NOINLINE void run_tile(uint32_t prime, const ConstView strip, const double* panel,
                                    const uint8_t* wanted, const View out) {
    const RealModulus modulus(prime);
    const uint64_t largest = prime / 2;
    const size_t run = ((uint64_t{1} << 53) - 3 * uint64_t{prime}) / (largest * largest);
    HWY_ALIGN double sums[kPanelRows * kPoints];
    HWY_ALIGN int32_t results[kPanelRows * kPoints] = {};
    const hn::Rebind<int32_t, Reals> words;
    for (size_t col = 0; col < strip.cols; col += run) {
      sum_outer_products<Step>(strip, panel, col, std::min(strip.cols, col + run), wanted, sums);
      for (size_t i = 0; i < std::size(sums); i += kLanes) {
        const RealVector sum = hn::Add(hn::Load(Reals(), sums + i),
                                       hn::PromoteTo(Reals(), hn::LoadU(words, results + i)));
        hn::StoreU(hn::DemoteTo(words, modulus.canonical(sum)), words, results + i);
      }
    }
    for (size_t point = 0; point < kPoints; ++point) {
      for (size_t row = 0; row < kPanelRows; ++row) {
        uint8_t* target = out.address(point) + row * sizeof(uint32_t);
        const uint32_t sum = load_unaligned<uint32_t>(target) + results[row * kPoints + point];
        store_unaligned(std::min(sum, sum - prime), target);
      }
    }
  }
};

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
