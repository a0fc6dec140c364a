// Exact dot products of small integers. No instruction here saturates, and no 32-bit sum is given
// more products than it can hold.
#if defined(INTERPOL_TILES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_TILES_INL
#undef INTERPOL_TILES_INL
#else
#define INTERPOL_TILES_INL
#endif

#include <algorithm>

#include "field/kernels/panels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// Each kind of tile adds to `sums[point · stride + row]` the dot product of some rows of `Entry`
/// with some of `Digit`, which are within ±2^(kDigitBits − 1) and are padded with zeros to whole
/// vectors.
template <class EntryType, class DigitType, int DigitBits>
struct PlainTile {
  using Entry = EntryType;
  using Digit = DigitType;
  static constexpr int kDigitBits = DigitBits;
  static constexpr size_t kRows = 1;
  static constexpr size_t kPoints = 1;
  static constexpr size_t kPanelPoints = 0;

  template <size_t Rows, size_t Points>
  static void add(ConstView rows, ConstView digits, int64_t* sums, size_t /*stride*/) {
    constexpr size_t kRun = 128;
    const auto* factors = reinterpret_cast<const Digit*>(digits.data);
    for (size_t first = 0; first < rows.cols; first += kRun) {
      int32_t sum = 0;
      for (size_t col = first; col < std::min(first + kRun, rows.cols); ++col)
        sum += load_unaligned<Entry>(rows.data + col * sizeof(Entry)) * factors[col];
      *sums += sum;
    }
  }
};

#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
using Sums = hn::ScalableTag<int32_t>;
using SumVector = hn::Vec<Sums>;

/// Two products of 16 bits in each lane. Highway 1.0 has neither this nor the next.
struct AddPairs {
  using Digit = int16_t;
  static HWY_INLINE SumVector load(const uint8_t* entries, uint8_t /*type*/) {
    const hn::ScalableTag<int16_t> words;
    return hn::BitCast(
        Sums(), hn::PromoteTo(words, hn::LoadU(hn::Rebind<uint8_t, decltype(words)>(), entries)));
  }
  static HWY_INLINE SumVector load(const uint8_t* entries, int16_t /*type*/) {
    return hn::BitCast(Sums(), hn::LoadU(hn::ScalableTag<uint8_t>(), entries));
  }
  static HWY_INLINE void add(SumVector entries, SumVector digits, SumVector& sum) {
    SumVector products;
    // The addition is written here too, or GCC copies every sum to another register and back.
    asm("vpmaddwd %3, %2, %1\n\tvpaddd %1, %0, %0"
        : "+v"(sum.raw), "=&v"(products.raw)
        : "v"(entries.raw), "v"(digits.raw));
  }
};

/// Four products of an unsigned byte and a signed one in each lane, with VNNI.
struct AddQuads {
  using Digit = int8_t;
  static HWY_INLINE SumVector load(const uint8_t* entries, uint8_t /*type*/) {
    return AddPairs::load(entries, int16_t{});
  }
  static HWY_INLINE void add(SumVector entries, SumVector digits, SumVector& sum) {
    asm("vpdpbusd %2, %1, %0" : "+v"(sum.raw) : "v"(entries.raw), "v"(digits.raw));
  }
};

template <class EntryType, class Step, int DigitBits>
struct VectorTile {
  using Entry = EntryType;
  using Digit = typename Step::Digit;
  static constexpr int kDigitBits = DigitBits;
  static constexpr size_t kRows = 4;
  static constexpr size_t kPoints = kHas32Registers ? 4 : 2;
  static constexpr size_t kPanelPoints = kPanelVectors * hn::MaxLanes(Sums());

  template <size_t Rows, size_t Points>
  static HWY_NOINLINE void add(const ConstView rows, const ConstView digits, int64_t* totals,
                               size_t stride) {
    constexpr size_t kWidth = hn::MaxLanes(Sums()) * kEachLane;
    constexpr size_t kRun = most_steps(size_t{1} << (DigitBits - 1)) * kWidth;
    for (size_t col = 0; col < rows.cols;) {
      SumVector sums[Rows][Points];
      INTERPOL_UNROLL
      for (size_t i = 0; i < Rows * Points; ++i) sums[i / Points][i % Points] = hn::Zero(Sums());
      const size_t stop = std::min(rows.cols, col + kRun);
      _Pragma("GCC unroll 1") for (; col < stop; col += kWidth) {
        SumVector factors[Points];
        INTERPOL_UNROLL
        for (size_t point = 0; point < Points; ++point)
          factors[point] = AddPairs::load(digits.address(point) + col * sizeof(Digit), int16_t{});
        INTERPOL_UNROLL
        for (size_t row = 0; row < Rows; ++row) {
          if constexpr (Points > 1)
            __builtin_prefetch(rows.address(row + Rows) + col * sizeof(Entry), 0, 2);
          const SumVector entries = Step::load(rows.address(row) + col * sizeof(Entry), Entry{});
          INTERPOL_UNROLL
          for (size_t point = 0; point < Points; ++point)
            Step::add(entries, factors[point], sums[row][point]);
        }
      }
      INTERPOL_UNROLL
      for (size_t i = 0; i < Rows * Points; ++i)
        totals[i % Points * stride + i / Points] += total_of(sums[i / Points][i % Points]);
    }
  }

  /// The same for `kPanelRows` rows, whose entries are as wide as digits, and a panel.
  static HWY_NOINLINE void add_panel(const ConstView rows, const int32_t* panel,
                                     size_t largest_digit, const uint8_t* wanted, int64_t* totals,
                                     size_t stride) {
    HWY_ALIGN int32_t sums[kPanelRows * kPanelPoints];
    HWY_ALIGN int64_t across[kPanelRows * kPanelPoints] = {};
    const size_t steps = divide_up(rows.cols, kEachLane);
    const size_t run = most_steps(largest_digit);
    for (size_t step = 0; step < steps; step += run) {
      sum_outer_products<Step>(rows, panel, step, std::min(steps, step + run), wanted, sums);
      for (size_t i = 0; i < std::size(sums); ++i) across[i] += sums[i];
    }
    for (size_t point = 0; point < kPanelPoints; ++point) {
      for (size_t row = 0; row < kPanelRows; ++row)
        totals[point * stride + row] += across[row * kPanelPoints + point];
    }
  }

 private:
  static constexpr size_t kEachLane = sizeof(int32_t) / sizeof(Digit);
  static constexpr size_t kLargestEntry = sizeof(Entry) == 1 ? size_t{UINT8_MAX} : size_t{1} << 15;

  static constexpr size_t most_steps(size_t largest_digit) {
    return INT32_MAX / (kEachLane * kLargestEntry * largest_digit);
  }

  // The lanes together may pass 32 bits.
  static HWY_INLINE int64_t total_of(SumVector sum) {
    const hn::ScalableTag<int64_t> wide;
    const hn::Half<Sums> half;
    return hn::GetLane(
        hn::SumOfLanes(wide, hn::Add(hn::PromoteTo(wide, hn::LowerHalf(half, sum)),
                                     hn::PromoteTo(wide, hn::UpperHalf(half, sum)))));
  }
};

using ByteTile = VectorTile<uint8_t, AddPairs, 16>;
using WordTile = VectorTile<int16_t, AddPairs, 9>;
#else
using ByteTile = PlainTile<uint8_t, int8_t, 8>;
using WordTile = PlainTile<int16_t, int16_t, 9>;
#endif

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
