#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "float_rows.h"
#include "support/wide_vectors.h"

// The inputs and results of one real matrix, as floats outside and integers inside. Rounding can
// lose a small entry beside a large one. So each result is kept only if a bound shows it to be near
// enough, and the few others are worked out again from the floats. interpol/_real.py chooses the
// settings, and interpol/_rounding.py makes the outline.
namespace interpol::reals {

/// A row's sizes are known at so many places of their ascending order, in 64ths of its length.
constexpr std::array<size_t, 10> kQuantiles{1, 2, 4, 8, 16, 24, 32, 40, 48, 56};

/// The rows of an outline, which has a column for each row of the matrix. A sparse matrix has no
/// rises.
enum OutlineRow : uint8_t { kShifts, kTerms, kLengths, kSums, kPeakColumns, kPeaks, kFirstRise };

struct Settings {
  size_t width = 0;
  int bits = 0;
  /// For an input with a few large entries.
  int wide_bits = 0;
  /// An input goes as so many digits, where its whole would let a sum wrap.
  size_t digits = 1;
  int digit_bits = 0;
  double tolerance = 0;
  double rounding_error = 0;
};

/// What is known of one rounded input. All sizes are in the unit of its integers.
struct InputFacts {
  int shift = 0;
  /// Before its columns were scaled, and 0 if they are not.
  double length = 0;
  double largest = 0;
  double total = 0;
  /// For each quantile, at most the sum of the sizes that are left once that many of the largest
  /// are taken away.
  std::array<double, kQuantiles.size()> smallest = {};
};

struct RoundedInputs {
  std::vector<InputFacts> facts;
  /// The lowest digits of all the inputs come first.
  std::vector<int64_t> integers;
};

class Scaler {
 public:
  /// `column_factors` is null if the columns share their unit. All must outlive the scaler.
  Scaler(const Settings& settings, const double* outline, size_t outline_rows, size_t height,
         const double* column_factors, FloatMatrix floats)
      : settings_(settings),
        outline_(outline),
        has_rises_(outline_rows > kFirstRise),
        height_(height),
        column_factors_(column_factors),
        floats_(std::move(floats)) {
    const double* shifts = outline_of(kShifts);
    if (std::any_of(shifts, shifts + height,
                    [](double shift) { return std::abs(shift) >= kSafeShift; }))
      return;
    for (size_t row = 0; row < height; ++row)
      factors_.push_back(std::ldexp(1.0, -static_cast<int>(shifts[row])));
  }

  size_t height() const { return height_; }
  size_t width() const { return settings_.width; }

  /// Returns nothing if an entry is not finite.
  template <class Float>
  std::optional<RoundedInputs> round(const Float* inputs, size_t count) const {
    RoundedInputs rounded{std::vector<InputFacts>(count),
                          std::vector<int64_t>(settings_.digits * count * width())};
    std::vector<double> values(width());
    bool is_finite = true;
    run_with_wide_vectors([&] {
      for (size_t input = 0; input < count && is_finite; ++input) {
        std::copy_n(inputs + input * width(), width(), values.begin());
        is_finite = round_one(values, rounded.facts[input]);
        if (is_finite) put_digits(values, &rounded.integers[input * width()], count * width());
      }
    });
    return is_finite ? std::optional(std::move(rounded)) : std::nullopt;
  }

  /// Turns the products of the integers, modulo `kPrime`, into a row of `out` for each input.
  /// Returns how many results it has worked out from the floats.
  template <class Float>
  size_t finish(const Float* inputs, const RoundedInputs& rounded, const uint64_t* products,
                double* out) const {
    const size_t count = rounded.facts.size();
    std::vector<std::pair<size_t, size_t>> doubtful;
    run_with_wide_vectors([&] {
      for (size_t first = 0; first < height_; first += kRowsAtOnce) {
        for (size_t input = 0; input < count; ++input) {
          const Strip strip{input, first, std::min(kRowsAtOnce, height_ - first),
                            out + input * height_ + first};
          sum_digits(products + input * height_ + first, count * height_, strip);
          find_doubtful(rounded, strip, doubtful);
          scale_back(rounded.facts[input].shift, strip);
        }
      }
    });
    if (doubtful.empty()) return 0;
    std::sort(doubtful.begin(), doubtful.end());
    FloatRows rows(floats_, width());
    for (const auto& [row, input] : doubtful)
      out[input * height_ + row] = rows.multiply(row, inputs + input * width());
    return doubtful.size();
  }

 private:
  /// Goldilocks. Sums stay below 2^62, and so within half of it.
  static constexpr uint64_t kPrime = 0xffff'ffff'0000'0001;
  /// The product of two such scales and a sum is far from either end of a double's range.
  static constexpr int kSafeShift = 400;
  /// An input whose largest entry is so many times its mean gets the wide bits.
  static constexpr double kUneven = 8;
  /// Adding this rounds a number below 2^51, and leaves it in the sum's low bits.
  static constexpr double kRounder = 0x1.8p52;
  /// So that their outline stays in the cache while all inputs pass.
  static constexpr size_t kRowsAtOnce = 128;

  /// Some results of one input.
  struct Strip {
    size_t input;
    size_t first;
    size_t rows;
    double* values;
  };

  const double* outline_of(size_t row) const { return outline_ + row * height_; }

  static uint64_t bits_of(double value) {
    uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
  }

  static double from_bits(uint64_t bits) {
    double value = 0;
    std::memcpy(&value, &bits, sizeof value);
    return value;
  }

  // Sizes are in the order of their bits, and NaN comes after infinity.
  static double largest_size(const std::vector<double>& values) {
    int64_t most = 0;
    for (const double value : values)
      most = std::max(most, static_cast<int64_t>(bits_of(value) & INT64_MAX));
    return from_bits(static_cast<uint64_t>(most));
  }

  // The order of the additions is fixed, and yet they can run side by side.
  template <class Term>
  static double sum_of(const std::vector<double>& values, const Term& term) {
    std::array<double, 8> sums{};
    size_t done = 0;
    for (; done + sums.size() <= values.size(); done += sums.size()) {
      for (size_t i = 0; i < sums.size(); ++i) sums[i] += term(values[done + i]);
    }
    double total = 0;
    for (; done < values.size(); ++done) total += term(values[done]);
    for (const double sum : sums) total += sum;
    return total;
  }

  static void shift_all(std::vector<double>& values, int shift) {
    const double factor = std::ldexp(1.0, shift);
    if (std::abs(shift) < kSafeShift) {
      for (double& value : values) value *= factor;
    } else {
      for (double& value : values) value = std::ldexp(value, shift);
    }
  }

  bool round_one(std::vector<double>& values, InputFacts& facts) const {
    double largest = largest_size(values);
    if (!std::isfinite(largest)) return false;
    int exponent = 0;
    if (column_factors_ != nullptr) {
      std::frexp(largest, &exponent);
      shift_all(values, facts.shift = -exponent);
      facts.length = std::sqrt(sum_of(values, [](double value) { return value * value; }));
      for (size_t col = 0; col < values.size(); ++col) values[col] *= column_factors_[col];
      largest = largest_size(values);
    }
    const double total = sum_of(values, [](double value) { return std::abs(value); });
    const bool is_even = total * (kUneven / static_cast<double>(values.size())) >= largest;
    const int bits = is_even ? settings_.bits : settings_.wide_bits;
    // The largest comes as near to 2^(bits − 1) as it can, and still rounds to less.
    const double fraction = std::frexp(largest, &exponent);
    const int shift = bits - 1 - exponent - (fraction >= 1 - std::ldexp(1.0, -bits) ? 1 : 0);
    shift_all(values, shift);
    for (double& value : values) value = (value + kRounder) - kRounder;
    facts.shift += shift;
    facts.length = std::ldexp(facts.length, shift);
    facts.largest = largest_size(values);
    facts.total = sum_of(values, [](double value) { return std::abs(value); });
    if (has_rises_) bound_smallest(values, facts);
    return true;
  }

  // Sorting would take longer than all the rest. So the sizes go into bins, eight for each power of
  // two, and those of the one bin that a quantile cuts count as its lower edge.
  static void bound_smallest(const std::vector<double>& values, InputFacts& facts) {
    constexpr int kDroppedBits = 49;
    constexpr uint64_t kBins = 256;
    const uint64_t lowest =
        std::max(bits_of(facts.largest) >> kDroppedBits, kBins - 1) - (kBins - 1);
    std::array<uint32_t, kBins> counts{};
    std::array<double, kBins> sums{};
    for (const double value : values) {
      const uint64_t bin = std::max(bits_of(std::abs(value)) >> kDroppedBits, lowest) - lowest;
      ++counts[bin];
      sums[bin] += std::abs(value);
    }
    size_t bin = 0;
    size_t count = 0;
    double sum = 0;
    for (size_t quantile = kQuantiles.size(); quantile-- > 0;) {
      const size_t wanted = values.size() - values.size() * kQuantiles[quantile] / 64;
      for (; bin < kBins && count + counts[bin] <= wanted; ++bin) {
        count += counts[bin];
        sum += sums[bin];
      }
      const double edge = bin == 0 ? 0 : from_bits((lowest + bin) << kDroppedBits);
      facts.smallest[quantile] = sum + static_cast<double>(wanted - count) * edge;
    }
  }

  void put_digits(const std::vector<double>& values, int64_t* rest, size_t digit_step) const {
    for (size_t col = 0; col < values.size(); ++col)
      rest[col] = static_cast<int64_t>(bits_of(values[col] + kRounder) - bits_of(kRounder));
    const int size = settings_.digit_bits;
    for (size_t digit = 1; digit < settings_.digits; ++digit, rest += digit_step) {
      for (size_t col = 0; col < values.size(); ++col) {
        rest[digit_step + col] = (rest[col] + (int64_t{1} << (size - 1))) >> size;
        rest[col] -= rest[digit_step + col] * (int64_t{1} << size);
      }
    }
  }

  void sum_digits(const uint64_t* products, size_t digit_step, const Strip& strip) const {
    const double weight = std::ldexp(1.0, settings_.digit_bits);
    std::fill_n(strip.values, strip.rows, 0);
    for (size_t digit = settings_.digits; digit-- > 0;) {
      for (size_t i = 0; i < strip.rows; ++i) {
        const uint64_t product = products[digit * digit_step + i];
        const auto nearest = static_cast<int64_t>(product - (kPrime & -(product >> 63)));
        strip.values[i] = strip.values[i] * weight + static_cast<double>(nearest);
      }
    }
  }

  double size_of_entry(const RoundedInputs& rounded, size_t input, size_t col) const {
    double entry = 0;
    for (size_t digit = settings_.digits; digit-- > 0;)
      entry = std::ldexp(entry, settings_.digit_bits) +
              static_cast<double>(
                  rounded.integers[(digit * rounded.facts.size() + input) * width() + col]);
    return std::abs(entry);
  }

  // Adds each result whose rounding error is not shown to be within the tolerance of Σ|a·x|. That
  // sum is at least the result's size, the sum with the largest weights on the smallest entries,
  // and the largest weight's term.
  void find_doubtful(const RoundedInputs& rounded, const Strip& strip,
                     std::vector<std::pair<size_t, size_t>>& doubtful) const {
    const InputFacts facts = rounded.facts[strip.input];
    const auto known = [&](size_t row) { return outline_of(row) + strip.first; };
    std::array<double, kRowsAtOnce> least{};
    for (size_t quantile = 0; has_rises_ && quantile < kQuantiles.size(); ++quantile) {
      const double* rises = known(kFirstRise + quantile);
      for (size_t i = 0; i < strip.rows; ++i) least[i] += facts.smallest[quantile] * rises[i];
    }
    // Each entry of a row, and of an input that is not all zero, is off by at most a half.
    std::array<double, kRowsAtOnce> errors{};
    const double* terms = known(kTerms);
    const double* sums = known(kSums);
    const double share = facts.total > 0 ? 1 : 0;
    for (size_t i = 0; i < strip.rows; ++i) {
      errors[i] =
          (std::min(facts.total, terms[i] * facts.largest) + (sums[i] + terms[i] / 2) * share) / 2;
      least[i] = std::max(least[i], std::abs(strip.values[i]));
    }
    const double margin = 1 + 1 / settings_.tolerance;
    for (size_t i = 0; i < strip.rows; ++i) {
      const double needed = errors[i] * margin;
      const auto peak_term = [&] {
        return known(kPeaks)[i] *
               size_of_entry(rounded, strip.input, static_cast<size_t>(known(kPeakColumns)[i]));
      };
      if ((needed > least[i] && needed > peak_term()) ||
          (column_factors_ != nullptr &&
           errors[i] > settings_.rounding_error * facts.length * known(kLengths)[i]))
        doubtful.emplace_back(strip.first + i, strip.input);
    }
  }

  void scale_back(int shift, const Strip& strip) const {
    if (factors_.empty() || std::abs(shift) >= kSafeShift) {
      for (size_t i = 0; i < strip.rows; ++i)
        strip.values[i] = std::ldexp(
            strip.values[i], -shift - static_cast<int>(outline_of(kShifts)[strip.first + i]));
      return;
    }
    const double factor = std::ldexp(1.0, -shift);
    for (size_t i = 0; i < strip.rows; ++i) strip.values[i] *= factors_[strip.first + i] * factor;
  }

  Settings settings_;
  const double* outline_;
  bool has_rises_;
  size_t height_;
  const double* column_factors_;
  FloatMatrix floats_;
  /// 2^−shift for each row, or none if some shift is not safe.
  std::vector<double> factors_;
};

}  // namespace interpol::reals
