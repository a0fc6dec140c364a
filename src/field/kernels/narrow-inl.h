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

constexpr size_t kStripRows = 24;

/// Multiplies strips of rows by some digits, as much as it can from panels.
template <class Tile>
class Multiplier {
 public:
  /// No digit is further from zero than `largest`.
  Multiplier(ConstView digits, size_t largest, size_t rows) : digits_(digits), largest_(largest) {
    if constexpr (Tile::kPanelPoints > 0) {
      // Fewer rows would not pay for packing.
      if (rows < 4 * kStripRows || digits.rows < Tile::kPanelPoints) return;
      const size_t steps = digits.row_bytes(0).size() / sizeof(int32_t);
      panels_ = Matrix(digits.rows / Tile::kPanelPoints, steps * Tile::kPanelPoints, 4);
      for (size_t point = 0; point < panels_.rows() * Tile::kPanelPoints; ++point) {
        int32_t* __restrict target = panel(point) + point % Tile::kPanelPoints;
        for (size_t step = 0; step < steps; ++step)
          target[step * Tile::kPanelPoints] =
              load_unaligned<int32_t>(digits.address(point) + 4 * step);
      }
      if constexpr (kWidens) widened_ = Matrix(kPanelRows, digits.cols + 32, sizeof(Digit));
    }
  }

  /// Adds to `sums[point · kStripRows + row]`.
  void add(ConstView strip, int64_t* sums) {
    const size_t points = panels_.rows() * Tile::kPanelPoints;
    size_t row = 0;
    if constexpr (Tile::kPanelPoints > 0) {
      for (; points > 0 && row + kPanelRows <= strip.rows; row += kPanelRows) {
        const ConstView entries = as_digits(strip.row_range(row, kPanelRows));
        for (size_t point = 0; point < points; point += Tile::kPanelPoints)
          Tile::add_panel(entries, panel(point), largest_, strip.address(row + kPanelRows),
                          sums + point * kStripRows + row, kStripRows);
      }
    }
    add_tiles(strip.row_range(row, strip.rows - row), digits_.row_range(0, points), sums + row);
    add_tiles(strip, digits_.row_range(points, digits_.rows - points), sums + points * kStripRows);
  }

 private:
  using Digit = typename Tile::Digit;
  static constexpr bool kWidens = sizeof(typename Tile::Entry) < sizeof(Digit);

  int32_t* panel(size_t point) {
    return reinterpret_cast<int32_t*>(panels_.row(point / Tile::kPanelPoints).data);
  }

  ConstView as_digits(const ConstView rows) {
    if constexpr (!kWidens) return rows;
    for (size_t row = 0; row < rows.rows; ++row) {
      const uint8_t* from = rows.address(row);
      auto* __restrict target = reinterpret_cast<Digit*>(widened_.row(row).data);
      for (size_t col = 0; col < rows.cols; ++col) target[col] = from[col];
    }
    return widened_.view().col_range(0, rows.cols);
  }

  static void add_tiles(ConstView rows, ConstView digits, int64_t* sums) {
    size_t row = 0;
    const auto run_rows = [&]<size_t Count>() {
      for (; row + Count <= rows.rows; row += Count) {
        size_t point = 0;
        const auto run_points = [&]<size_t Points>() {
          for (; point + Points <= digits.rows; point += Points)
            Tile::template add<Count, Points>(rows.row(row), digits.row(point),
                                              sums + point * kStripRows + row, kStripRows);
        };
        run_points.template operator()<Tile::kPoints>();
        run_points.template operator()<std::min<size_t>(2, Tile::kPoints)>();
        run_points.template operator()<1>();
      }
    };
    run_rows.template operator()<Tile::kRows>();
    run_rows.template operator()<1>();
  }

  ConstView digits_;
  size_t largest_;
  Matrix panels_;
  Matrix widened_;
};

template <class Tile, class Word>
class NarrowDots {
 public:
  static void run(const Modulus& modulus, const Rows& rows, ConstView points, View out) {
    if (rows.count == 0 || points.rows == 0) return;
    const Cut cut = choose_cut(modulus.words()[0], points);
    const size_t width = divide_up(rows.cols, Rows::kSlackBytes / 2) * (Rows::kSlackBytes / 2);
    const size_t fit = kCachedPanelBytes / (cut.digits * width * sizeof(Digit));
    const size_t unit = std::max(fit >= Tile::kPanelPoints ? Tile::kPanelPoints : 0, Tile::kPoints);
    const size_t group = std::min(points.rows, std::max(unit, fit / unit * unit));
    Matrix digits(group * cut.digits + 1, width, sizeof(Digit));
    std::vector<int64_t> sums(digits.rows() * kStripRows);
    std::vector<uint64_t> bases(group);
    const size_t sum_bits =
        std::bit_width(rows.cols) + 8 * sizeof(typename Tile::Entry) + kBits * cut.digits + 1;
    const bool is_exact = sum_bits < std::bit_width(modulus.words()[0]);
    for (size_t first = 0; first < points.rows; first += group) {
      const size_t count = std::min(group, points.rows - first);
      for (size_t i = 0; i < count; ++i)
        bases[i] = cut_point(modulus, cut, points.row(first + i), rows.layout.offset,
                             digits.view().row_range(i * cut.digits, cut.digits));
      // A last point of ones gives the rows' sums.
      if (cut.has_excess)
        std::fill_n(reinterpret_cast<Digit*>(digits.row(count * cut.digits).data), rows.cols, 1);
      const ConstView used =
          digits.view().row_range(0, count * cut.digits + (cut.has_excess ? 1 : 0));
      Multiplier<Tile> multiplier(used, cut.largest, rows.count);
      for (size_t row = 0; row < rows.count; row += kStripRows) {
        const ConstView strip = rows.values.row_range(row, std::min(kStripRows, rows.count - row));
        std::fill_n(sums.begin(), used.rows * kStripRows, 0);
        multiplier.add(strip, sums.data());
        gather(modulus, cut, is_exact, sums.data(), bases.data(),
               out.row_range(first, count).col_range(row, strip.rows));
      }
    }
  }

 private:
  using Digit = typename Tile::Digit;
  static constexpr int kBits = Tile::kDigitBits;
  static constexpr uint64_t kHalf = uint64_t{1} << (kBits - 1);

  /// An entry v is Σ (dᵢ − bias) · 2^(kBits · i), and kHalf more with an excess, where the dᵢ are
  /// the digits of (v + shift) mod p.
  struct Cut {
    size_t digits = 1;
    uint64_t shift = 0;
    bool has_excess = false;
    uint64_t bias = kHalf;
    /// Of the dᵢ − bias, without their signs.
    uint64_t largest = kHalf;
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
    if (least >= -int64_t{kHalf} && most < int64_t{kHalf}) {
      const auto below = static_cast<uint64_t>(-least);
      return {1, below, false, below, std::max<uint64_t>({1, below, static_cast<uint64_t>(most)})};
    }
    __int128_t halves = kHalf;
    for (Cut cut; true; halves = (halves << kBits) + kHalf, ++cut.digits) {
      const __int128_t end = __int128_t{1} << (kBits * cut.digits);
      if (end >= prime || (halves + least >= 0 && halves + most < end))
        return {cut.digits, static_cast<uint64_t>(halves % prime), false};
      if (cut.digits == 1 && least == 0 && most < end) return {1, 0, true};
    }
  }

  // Returns what the rows' offset adds to each of this point's products.
  static uint64_t cut_point(const Modulus& modulus, const Cut& cut, const ConstView point,
                            int32_t offset, View digits) {
    const auto prime = static_cast<Word>(modulus.words()[0]);
    const auto gap = static_cast<Word>(prime - cut.shift);
    const auto bias = static_cast<Word>(cut.bias);
    for (size_t i = 0; i < cut.digits; ++i) {
      auto* __restrict target = reinterpret_cast<Digit*>(digits.address(i));
      const size_t place = kBits * i;
      for (size_t col = 0; col < point.cols; ++col) {
        const Word value = element(point, col);
        const Word shifted = value - gap + (value < gap ? prime : 0);
        target[col] = static_cast<Digit>(((shifted >> place) & (2 * kHalf - 1)) - bias);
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

  static HWY_INLINE uint64_t reduce(const Modulus& modulus, __int128_t value) {
    const auto size = static_cast<__uint128_t>(value < 0 ? -value : value);
    const auto high = static_cast<uint64_t>(size >> 64);
    auto rest = static_cast<uint64_t>(size);
    if (size >= modulus.words()[0])
      rest = modulus.reduce_pair(high == 0 ? 0 : modulus.reduce_pair(0, high), rest);
    return value < 0 && rest != 0 ? modulus.words()[0] - rest : rest;
  }

  // A sum is below 2^50, so doubles hold it beside a digit's weight times a remainder.
  static HWY_INLINE void gather_in_reals(const Modulus& modulus, size_t digits, const int64_t* sums,
                                         uint64_t base, const View out) {
    const RealModulus real(modulus.words()[0]);
    const hn::ScalableTag<int64_t> wide;
    HWY_ALIGN int64_t results[kStripRows];
    for (size_t row = 0; row < kStripRows; row += kLanes) {
      RealVector rest = hn::Zero(Reals());
      for (size_t i = digits; i-- > 0;) {
        const RealVector sum = hn::ConvertTo(Reals(), hn::LoadU(wide, sums + i * kStripRows + row));
        rest = real.reduced(hn::MulAdd(rest, hn::Set(Reals(), 1 << kBits), sum));
      }
      rest = real.canonical(hn::Add(rest, hn::Set(Reals(), static_cast<double>(base))));
      // Beside 2^52, a small whole number is the low bits of a double.
      hn::Store(hn::BitCast(wide, hn::Add(rest, hn::Set(Reals(), 0x1p52))), wide, results + row);
    }
    const auto prime = static_cast<Word>(modulus.words()[0]);
    for (size_t row = 0; row < out.cols; ++row) {
      const auto earlier = load_unaligned<Word>(out.data + row * sizeof(Word));
      const Word gap = prime - static_cast<Word>(results[row]);
      store_unaligned<Word>(earlier - gap + (earlier < gap ? prime : 0),
                            out.data + row * sizeof(Word));
    }
  }

  // For sums that are nearer to zero than the prime is, as a model's are. It has no branch.
  static HWY_INLINE void gather_exact(uint64_t prime, size_t digits, const int64_t* sums,
                                      uint64_t base, const View out) {
    const auto add = [prime](uint64_t left, uint64_t right) {
      return left - (prime - right) + (left < prime - right ? prime : 0);
    };
    uint64_t values[kStripRows] = {};
    for (size_t i = digits; i-- > 0;) {
      for (size_t row = 0; row < kStripRows; ++row)
        values[row] = (values[row] << kBits) + static_cast<uint64_t>(sums[i * kStripRows + row]);
    }
    uint8_t* __restrict target = out.data;
    for (size_t row = 0, end = out.cols; row < end; ++row) {
      const uint64_t value = values[row] + (static_cast<int64_t>(values[row]) < 0 ? prime : 0);
      store_unaligned(add(add(value, base), load_unaligned<uint64_t>(target + 8 * row)),
                      target + 8 * row);
    }
  }

  static void gather(const Modulus& modulus, const Cut cut, bool is_exact, int64_t* sums,
                     const uint64_t* bases, const View out) {
    const int64_t* row_sums = sums + out.rows * cut.digits * kStripRows;
    for (size_t point = 0; point < out.rows; ++point, sums += cut.digits * kStripRows) {
      for (size_t row = 0; row < kStripRows && cut.has_excess; ++row)
        sums[row] += row_sums[row] * int64_t{kHalf};
      if constexpr (sizeof(Word) == 4) {
        gather_in_reals(modulus, cut.digits, sums, bases[point], out.row(point));
        continue;
      }
      if (is_exact) {
        gather_exact(modulus.words()[0], cut.digits, sums, bases[point], out.row(point));
        continue;
      }
      for (size_t row = 0; row < out.cols; ++row) {
        uint8_t* target = out.address(point) + row * sizeof(Word);
        __int128_t value = 0;
        for (size_t i = cut.digits; i-- > 0;)
          value = value * (1 << kBits) + sums[i * kStripRows + row];
        store_unaligned(
            static_cast<Word>(reduce(modulus, value + bases[point] + load_unaligned<Word>(target))),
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
