// Δz for rows of small integers. Each z is cut into as few signed digits as its entries need, and
// each digit is a point of its own.
#if defined(INTERPOL_NARROW_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_NARROW_INL
#undef INTERPOL_NARROW_INL
#else
#define INTERPOL_NARROW_INL
#endif

#include <algorithm>

#include "field/kernels/tiles-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

template <class Tile, class Word>
class NarrowDots {
 public:
  static void run(const Modulus& modulus, const Rows& rows, ConstView points, View out) {
    if (rows.count == 0 || points.rows == 0) return;
    const Cut cut = choose_cut(modulus.words()[0], points);
    // The digits of one group stay in the second-level cache while all rows pass.
    const size_t width = divide_up(rows.cols, Rows::kSlackBytes / 2) * (Rows::kSlackBytes / 2);
    const size_t group = std::min(
        points.rows, std::max(Tile::kPoints, kCachedBytes / (cut.digits * width * sizeof(Digit)) /
                                                 Tile::kPoints * Tile::kPoints));
    Matrix digits(group * cut.digits + 1, width, sizeof(Digit));
    std::vector<int64_t> sums(digits.rows() * kStripRows);
    std::vector<uint64_t> bases(group);
    for (size_t first = 0; first < points.rows; first += group) {
      const size_t count = std::min(group, points.rows - first);
      for (size_t i = 0; i < count; ++i)
        bases[i] = cut_point(modulus, cut, points.row(first + i), rows.layout.offset,
                             digits.view().row_range(i * cut.digits, cut.digits));
      // A last point of ones gives the rows' sums.
      if (cut.excess != 0)
        std::fill_n(reinterpret_cast<Digit*>(digits.row(count * cut.digits).data), rows.cols, 1);
      const ConstView used =
          digits.view().row_range(0, count * cut.digits + (cut.excess != 0 ? 1 : 0));
      for (size_t row = 0; row < rows.count; row += kStripRows) {
        const ConstView strip = rows.values.row_range(row, std::min(kStripRows, rows.count - row));
        std::fill_n(sums.begin(), used.rows * kStripRows, 0);
        multiply(strip, used, sums.data());
        gather(modulus, cut, sums.data(), bases.data(),
               out.row_range(first, count).col_range(row, strip.rows));
      }
    }
  }

 private:
  using Digit = typename Tile::Digit;
  static constexpr int kBits = Tile::kDigitBits;
  static constexpr uint64_t kHalf = uint64_t{1} << (kBits - 1);
  static constexpr size_t kStripRows = 16;
  static constexpr size_t kCachedBytes = size_t{192} << 10;

  /// An entry v is Σ (dᵢ − kHalf) · 2^(kBits · i) + excess, where the dᵢ are the digits of (v +
  /// shift) mod p.
  struct Cut {
    size_t digits = 1;
    uint64_t shift = 0;
    int64_t excess = 0;
  };

  static Word element(ConstView points, size_t col) {
    return load_unaligned<Word>(points.data + col * sizeof(Word));
  }

  static Cut choose_cut(uint64_t prime, ConstView points) {
    using Signed = std::make_signed_t<Word>;
    Signed least = 0;
    Signed most = 0;
    const auto order = static_cast<Word>(prime);
    for (size_t point = 0; point < points.rows; ++point) {
      const ConstView row = points.row(point);
      for (size_t col = 0; col < row.cols; ++col) {
        const Word value = element(row, col);
        const auto nearest = static_cast<Signed>(value > order / 2 ? value - order : value);
        least = std::min(least, nearest);
        most = std::max(most, nearest);
      }
    }
    __int128_t halves = kHalf;
    for (Cut cut; true; halves = (halves << kBits) + kHalf, ++cut.digits) {
      const __int128_t end = __int128_t{1} << (kBits * cut.digits);
      if (end >= prime || (halves + least >= 0 && halves + most < end))
        return {cut.digits, static_cast<uint64_t>(halves % prime), 0};
      if (cut.digits == 1 && least == 0 && most < end) return {1, 0, kHalf};
    }
  }

  // Returns what the rows' offset adds to each of this point's products.
  static uint64_t cut_point(const Modulus& modulus, const Cut& cut, const ConstView point,
                            int32_t offset, View digits) {
    const auto prime = static_cast<Word>(modulus.words()[0]);
    const auto gap = static_cast<Word>(prime - cut.shift);
    for (size_t i = 0; i < cut.digits; ++i) {
      auto* __restrict target = reinterpret_cast<Digit*>(digits.address(i));
      const size_t place = kBits * i;
      for (size_t col = 0; col < point.cols; ++col) {
        const Word value = element(point, col);
        const Word shifted = value - gap + (value < gap ? prime : 0);
        target[col] = static_cast<Digit>(((shifted >> place) & (2 * kHalf - 1)) - kHalf);
      }
    }
    if (offset == 0) return 0;
    uint64_t low = 0;
    uint64_t high = 0;
    for (size_t col = 0; col < point.cols; ++col) {
      low += element(point, col) & UINT32_MAX;
      high += uint64_t{element(point, col)} >> 32;
    }
    return reduce(modulus, ((__int128_t{high} << 32) + low) * offset);
  }

  static void multiply(ConstView rows, ConstView digits, int64_t* sums) {
    size_t row = 0;
    const auto run_rows = [&]<size_t Count>() {
      for (; row + Count <= rows.rows; row += Count) {
        size_t point = 0;
        for (; point + Tile::kPoints <= digits.rows; point += Tile::kPoints)
          Tile::template add<Count, Tile::kPoints>(rows.row(row), digits.row(point),
                                                   sums + point * kStripRows + row, kStripRows);
        for (; point < digits.rows; ++point)
          Tile::template add<Count, 1>(rows.row(row), digits.row(point),
                                       sums + point * kStripRows + row, kStripRows);
      }
    };
    run_rows.template operator()<Tile::kRows>();
    run_rows.template operator()<1>();
  }

  static HWY_INLINE uint64_t reduce(const Modulus& modulus, __int128_t value) {
    const auto size = static_cast<__uint128_t>(value < 0 ? -value : value);
    const auto high = static_cast<uint64_t>(size >> 64);
    const uint64_t rest = modulus.reduce_pair(high == 0 ? 0 : modulus.reduce_pair(0, high),
                                              static_cast<uint64_t>(size));
    return value < 0 && rest != 0 ? modulus.words()[0] - rest : rest;
  }

  static void gather(const Modulus& modulus, const Cut cut, const int64_t* sums,
                     const uint64_t* bases, const View out) {
    const int64_t* row_sums = sums + out.rows * cut.digits * kStripRows;
    // With one digit a sum is below 2^50, so adding this multiple of p spares a branch on its sign.
    const bool is_short = cut.digits == 1 && sizeof(Word) == 4;
    const uint64_t multiple =
        is_short ? modulus.words()[0] << (std::countl_zero(modulus.words()[0]) - 2) : 0;
    for (size_t point = 0; point < out.rows; ++point, sums += cut.digits * kStripRows) {
      for (size_t row = 0; row < out.cols; ++row) {
        uint8_t* target = out.address(point) + row * sizeof(Word);
        const int64_t lowest = sums[row] + (cut.excess != 0 ? cut.excess * row_sums[row] : 0);
        if (is_short) {
          store_unaligned(static_cast<Word>(modulus.reduce_pair(
                              0, multiple + lowest + bases[point] + load_unaligned<Word>(target))),
                          target);
          continue;
        }
        __int128_t value = 0;
        for (size_t i = cut.digits - 1; i > 0; --i)
          value = (value + sums[i * kStripRows + row]) * (1 << kBits);
        store_unaligned(static_cast<Word>(reduce(
                            modulus, value + lowest + bases[point] + load_unaligned<Word>(target))),
                        target);
      }
    }
  }
};

template <class ForBytes>
void add_narrow_dots(const Modulus& modulus, const Rows& rows, ConstView points, View out) {
  const auto with_tile = [&]<class Tile>() {
    points.element_bytes == 4 ? NarrowDots<Tile, uint32_t>::run(modulus, rows, points, out)
                              : NarrowDots<Tile, uint64_t>::run(modulus, rows, points, out);
  };
  rows.layout.entry_bytes == 1 ? with_tile.template operator()<ForBytes>()
                               : with_tile.template operator()<WordTile>();
}

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
