#include "workload/integer_source.h"

#include "field/integers.h"
#include "support/wide_vectors.h"

namespace interpol {
namespace {

// False if some integer is not within p of zero, which takes a division.
template <class Source, class Word>
bool convert_quickly(const uint8_t* from, ptrdiff_t step, uint64_t prime, View out) {
  using Wide = std::conditional_t<sizeof(Source) <= 4 && sizeof(Word) == 4, uint32_t, uint64_t>;
  Wide all_below = 0;
  const auto run = [&](auto stride) {
    const auto order = static_cast<Wide>(prime);
    const uint8_t* const first = from;
    uint8_t* __restrict to = out.data;
    Wide below = ~Wide{0};
    for (size_t col = 0, count = out.cols; col < count; ++col) {
      const auto value = load_unaligned<Source>(first + static_cast<ptrdiff_t>(col) * stride);
      Wide residue = static_cast<Wide>(value);
      if constexpr (std::is_signed_v<Source>) residue += value < 0 ? order : 0;
      // The borrow of residue − order, in a form that vectorises with no comparison.
      below &= (~residue & order) | (~(residue ^ order) & (residue - order));
      store_unaligned(static_cast<Word>(residue), to + col * sizeof(Word));
    }
    all_below = below;
  };
  if (step == sizeof(Source)) {
    run_with_wide_vectors([&] { run(std::integral_constant<ptrdiff_t, sizeof(Source)>()); });
  } else {
    run(step);
  }
  return all_below >> (8 * sizeof(Wide) - 1) != 0;
}

Integer integer_at(const IntegerTable& table, const uint8_t* place) {
  const auto bytes = static_cast<long>(table.bytes);
  const Integer value = NTL::ZZFromBytes(place, bytes);
  return table.is_signed && place[bytes - 1] > INT8_MAX ? value - NTL::power2_ZZ(8 * bytes) : value;
}

// The loop over a row vectorises if `col_step` is a constant.
template <class Step, class Holds>
bool all_places(const IntegerTable& table, Step col_step, const Holds& holds) {
  uint64_t faults = 0;
  for (ptrdiff_t row = 0; faults == 0 && row < static_cast<ptrdiff_t>(table.rows); ++row) {
    const uint8_t* first = table.data + row * table.row_step;
    for (ptrdiff_t col = 0; col < static_cast<ptrdiff_t>(table.cols); ++col)
      faults += holds(first + col * col_step) ? 0 : 1;
  }
  return faults == 0;
}

class IntegerSource final : public ElementSource {
 public:
  IntegerSource(FieldPtr field, const IntegerTable& table, ElementParser::Range range)
      : field_(std::move(field)), table_(table), range_(range) {}

  size_t size() const override { return table_.rows * table_.cols; }
  Digest digest() const override { return stream(field_->element_bytes()); }

  void read(size_t first, View out) const override {
    for (size_t done = 0; done < out.cols;) {
      const size_t col = (first + done) % table_.cols;
      const View part = out.col_range(done, std::min(table_.cols - col, out.cols - done));
      const uint8_t* from = table_.data +
                            static_cast<ptrdiff_t>((first + done) / table_.cols) * table_.row_step +
                            static_cast<ptrdiff_t>(col) * table_.col_step;
      if (!read_quickly(from, part)) read_slowly(from, part);
      done += part.cols;
    }
  }

 private:
  bool read_quickly(const uint8_t* from, View out) const {
    const uint64_t prime = word_prime(*field_);
    const auto as = [&]<class Unsigned>(Unsigned /*type*/) {
      using Signed = std::make_signed_t<Unsigned>;
      const bool is_short = out.element_bytes == 4;
      const auto convert =
          table_.is_signed
              ? (is_short ? convert_quickly<Signed, uint32_t> : convert_quickly<Signed, uint64_t>)
              : (is_short ? convert_quickly<Unsigned, uint32_t>
                          : convert_quickly<Unsigned, uint64_t>);
      return table_.bytes == sizeof(Unsigned) && convert(from, table_.col_step, prime, out);
    };
    return prime != 0 && range_ == ElementParser::Range::kReduce &&
           (as(uint8_t{}) || as(uint16_t{}) || as(uint32_t{}) || as(uint64_t{}));
  }

  void read_slowly(const uint8_t* from, View out) const {
    const Integer order = order_of(*field_);
    for (size_t col = 0; col < out.cols; ++col) {
      const Integer value =
          integer_at(table_, from + static_cast<ptrdiff_t>(col) * table_.col_step);
      if (NTL::sign(value) >= 0 && NTL::compare(value, order) < 0) {
        store_integer(value, out.col(col));
      } else if (field_->info().is_prime && range_ == ElementParser::Range::kReduce) {
        store_integer(value % order, out.col(col));
      } else {
        ElementParser(*field_, range_).parse(to_decimal(value), out.col(col));
      }
    }
  }

  FieldPtr field_;
  IntegerTable table_;
  ElementParser::Range range_;
};

}  // namespace

bool are_exact(const Field& field, const IntegerTable& table) {
  if (8 * table.bytes + 1 < field.info().bits) return true;
  const Integer half = order_of(field) / 2;
  if (std::has_single_bit(table.bytes) && table.bytes <= sizeof(uint64_t) &&
      word_prime(field) != 0) {
    const uint64_t most = word_prime(field) / 2;
    const uint64_t shift = table.is_signed ? most : 0;
    const auto as = [&]<class Unsigned>(Unsigned /*type*/) {
      if (table.bytes != sizeof(Unsigned)) return true;
      const auto fits = [most, shift, is_signed = table.is_signed](const uint8_t* place) {
        const auto bits = load_unaligned<Unsigned>(place);
        const uint64_t value =
            is_signed ? int64_t{std::make_signed_t<Unsigned>(bits)} : uint64_t{bits};
        return value + shift <= most + shift;
      };
      constexpr std::integral_constant<ptrdiff_t, sizeof(Unsigned)> kAdjacent;
      if (table.col_step != kAdjacent) return all_places(table, table.col_step, fits);
      bool all = false;
      run_with_wide_vectors([&] { all = all_places(table, kAdjacent, fits); });
      return all;
    };
    return as(uint8_t{}) && as(uint16_t{}) && as(uint32_t{}) && as(uint64_t{});
  }
  return all_places(table, table.col_step, [&](const uint8_t* place) {
    return NTL::compare(NTL::abs(integer_at(table, place)), half) <= 0;
  });
}

SourcePtr make_integer_source(FieldPtr field, const IntegerTable& table,
                              ElementParser::Range range) {
  if (table.bytes == 0 || table.data == nullptr) refuse("the table of integers is empty");
  return std::make_shared<IntegerSource>(std::move(field), table, range);
}

}  // namespace interpol
