// Δz for a batch of z. Each z is cut into limbs once; Δ is cut as it streams past.
#if defined(INTERPOL_DOTS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_DOTS_INL
#undef INTERPOL_DOTS_INL
#else
#define INTERPOL_DOTS_INL
#endif

#include <algorithm>

#include "field/kernels/limbs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

constexpr size_t kPanelWords = size_t{48} << 10;

/// Clearing this much afresh would cost a small product more than its arithmetic.
inline View panel_memory() {
  thread_local Matrix memory(1, kPanelWords, sizeof(uint64_t));
  return memory;
}

/// A tile of `TileRows` rows by `TilePoints` points keeps its sums in registers.
template <class Split, size_t TileRows, size_t TilePoints>
class Dots {
 public:
  static void run(const Modulus& modulus, ConstView rows, ConstView points, View out) {
    if (rows.rows == 0 || rows.cols == 0 || points.rows == 0) return;
    // The limbs of one panel of points stay in the second-level cache while all rows pass.
    const size_t group = std::min(points.rows, kPanelElements / kShortestRun);
    const size_t width = std::min(rows.cols, kPanelElements / group / kShortestRun * kShortestRun);
    const View panel = panel_memory().reshaped(group, divide_up(width, kLanes) * kStepWords);
    for (size_t col = 0; col < rows.cols; col += width) {
      const size_t cols = std::min(width, rows.cols - col);
      for (size_t point = 0; point < points.rows; point += group) {
        const size_t count = std::min(group, points.rows - point);
        const View limbs = panel.row_range(0, count);
        cut(points.row_range(point, count).col_range(col, cols), limbs);
        run_panel(modulus, rows.col_range(col, cols), limbs, out.row_range(point, count));
      }
    }
  }

 private:
  using Row = typename Split::Row;
  using Factor = typename Split::Factor;
  static constexpr size_t kStepWords = Factor::kCount * kLanes;
  static constexpr size_t kPanelElements = kPanelWords / Factor::kCount;
  /// Fewer columns than this would not pay for a reduction.
  static constexpr size_t kShortestRun = Row::kBytes == 4 ? 2048 : 1024;

  static constexpr size_t kStreamAheadBytes = 384 * Row::kBytes;
  static constexpr size_t kCachedBytes = size_t{8} << 20;
  /// Memory delivers more to more streams, so a single point takes as many rows as the registers
  /// allow.
  static constexpr size_t kStreamRows =
      std::clamp<size_t>((kHas32Registers ? 24 : 12) / Split::kSums, TileRows, 8);

  static void cut(ConstView points, View limbs) {
    for (size_t point = 0; point < points.rows; ++point) {
      auto* target = reinterpret_cast<uint64_t*>(limbs.address(point));
      for (size_t col = 0; col < points.cols; col += kLanes, target += kStepWords) {
        Vector parts[Factor::kCount];
        Factor::load_some(points.address(point, col), points.cols - col, parts);
        INTERPOL_UNROLL
        for (size_t i = 0; i < Factor::kCount; ++i)
          hn::Store(parts[i], Lanes(), target + i * kLanes);
      }
    }
  }

  static void run_panel(const Modulus& modulus, ConstView rows, ConstView limbs, View out) {
    // One point streams along its rows. A batch stays on them long enough to fetch the next rows.
    const size_t wanted = limbs.rows == 1 ? kStreamAheadBytes : TileRows * rows.stride_bytes;
    const size_t ahead = rows.rows * rows.stride_bytes > kCachedBytes ? wanted : 0;
    size_t row = 0;
    const auto run_strips = [&]<size_t Rows, size_t Points>() {
      for (; row + Rows <= rows.rows; row += Rows)
        run_strip<Rows, Points>(modulus, rows.row_range(row, Rows), limbs, out.col_range(row, Rows),
                                ahead);
    };
    // Rows that lie far apart make streams that go on unbroken from one strip to the next.
    const size_t strips = limbs.rows == 1 ? rows.rows / kStreamRows : 0;
    for (size_t first = 0; first < strips; ++first, row += kStreamRows) {
      const View spread{out.address(0, first), 1, kStreamRows, strips * out.element_bytes, 0};
      run_strip<kStreamRows, 1>(modulus, rows.every_row(first, strips).row_range(0, kStreamRows),
                                limbs, spread, ahead);
    }
    run_strips.template operator()<TileRows, TilePoints>();
    // A key has few rows, and most often three.
    if constexpr (TileRows > 3) run_strips.template operator()<3, TilePoints>();
    run_strips.template operator()<1, TilePoints>();
  }

  template <size_t Rows, size_t Points>
  static void run_strip(const Modulus& modulus, ConstView rows, ConstView limbs, View out,
                        size_t ahead) {
    for (size_t col = 0; col < rows.cols; col += Split::kMaxTerms) {
      const ConstView part = rows.col_range(col, std::min(Split::kMaxTerms, rows.cols - col));
      const ConstView factors = limbs.col_range(col * Factor::kCount, 0);
      size_t point = 0;
      for (; point + Points <= limbs.rows; point += Points) {
        run_tile<Rows, Points>(modulus, part, factors.row(point), out.row(point), ahead);
      }
      for (; point < limbs.rows; ++point)
        run_tile<Rows, 1>(modulus, part, factors.row(point), out.row(point), ahead);
    }
  }

  template <size_t Rows, size_t Points>
  static HWY_INLINE void step(const ConstView& rows, const ConstView& limbs, size_t col,
                              Vector (&sums)[Rows][Points][Split::kSums]) {
    Vector factors[Points][Factor::kCount];
    INTERPOL_UNROLL
    for (size_t point = 0; point < Points; ++point) {
      const auto* source =
          reinterpret_cast<const uint64_t*>(limbs.address(point)) + col * Factor::kCount;
      INTERPOL_UNROLL
      for (size_t i = 0; i < Factor::kCount; ++i)
        factors[point][i] = hn::Load(Lanes(), source + i * kLanes);
    }
    INTERPOL_UNROLL
    for (size_t row = 0; row < Rows; ++row) {
      Vector parts[Row::kCount];
      Row::load(rows.address(row) + col * Row::kBytes, parts);
      INTERPOL_UNROLL
      for (size_t point = 0; point < Points; ++point)
        Split::multiply_add(parts, factors[point], sums[row][point]);
    }
  }

  template <size_t Rows>
  static HWY_INLINE void prefetch(const ConstView& rows, size_t offset) {
    INTERPOL_UNROLL
    for (size_t row = 0; row < Rows; ++row) {
      INTERPOL_UNROLL
      for (size_t line = 0; line < kLanes * Row::kBytes; line += 64)
        __builtin_prefetch(rows.address(row) + offset + line);
    }
  }

  template <size_t Rows, size_t Points>
  static HWY_INLINE void carry(Vector (&sums)[Rows][Points][Split::kSums]) {
    INTERPOL_UNROLL
    for (size_t i = 0; i < Rows * Points; ++i) Split::carry(sums[i / Points][i % Points]);
  }

  // The rows are whole vectors long. With anything more beside it, GCC's loop would keep the sums
  // in memory.
  template <size_t Rows, size_t Points>
  static HWY_NOINLINE void sum_in_lanes(const ConstView& rows, const ConstView& limbs, size_t ahead,
                                        Vector* out) {
    constexpr size_t kSums = Split::kSums;
    Vector sums[Rows][Points][kSums];
    INTERPOL_UNROLL
    for (size_t i = 0; i < Rows * Points * kSums; ++i)
      sums[i / kSums / Points][i / kSums % Points][i % kSums] = hn::Zero(Lanes());
    for (size_t col = 0; col < rows.cols;) {
      const size_t stop = Split::kSteps < Split::kMaxTerms
                              ? std::min(rows.cols, col + Split::kSteps * kLanes)
                              : rows.cols;
      // One more test in these loops, or before them, would cost a short one a tenth of its speed.
      if (ahead == 0) {
        do {
          step(rows, limbs, col, sums);
          col += kLanes;
        } while (col < stop);
      } else {
        do {
          prefetch<Rows>(rows, col * Row::kBytes + ahead);
          step(rows, limbs, col, sums);
          col += kLanes;
        } while (col < stop);
      }
      carry(sums);
    }
    INTERPOL_UNROLL
    for (size_t i = 0; i < Rows * Points * kSums; ++i)
      out[i] = sums[i / kSums / Points][i / kSums % Points][i % kSums];
  }

  template <size_t Rows, size_t Points>
  static HWY_NOINLINE void run_tile(const Modulus& modulus, const ConstView& rows,
                                    const ConstView& limbs, const View& out, size_t ahead) {
    constexpr size_t kTotals = Rows * Points * Split::kSums;
    Vector sums[kTotals];
    const size_t whole = rows.cols / kLanes * kLanes;
    sum_in_lanes<Rows, Points>(rows.col_range(0, whole), limbs, ahead, sums);
    if (whole < rows.cols) {
      uint8_t bytes[Rows * kLanes * Row::kBytes] = {};
      const View padded{bytes, Rows, kLanes, Row::kBytes, kLanes * Row::kBytes};
      copy(rows.col_range(whole, rows.cols - whole), padded);
      Vector more[kTotals];
      sum_in_lanes<Rows, Points>(padded, limbs.col_range(whole * Factor::kCount, 0), 0, more);
      for (size_t i = 0; i < kTotals; ++i) sums[i] = hn::Add(sums[i], more[i]);
    }
    uint64_t totals[kTotals];
    INTERPOL_UNROLL
    for (size_t i = 0; i < kTotals; ++i) totals[i] = hn::GetLane(hn::SumOfLanes(Lanes(), sums[i]));
    for (size_t i = 0; i < Rows * Points; ++i) {
      reduce_into<Split>(modulus, totals + i * Split::kSums, 1,
                         out.address(i % Points, i / Points));
    }
  }
};

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
