#include "field/rows.h"

#include <algorithm>
#include <numeric>

namespace interpol {
namespace {

constexpr size_t kWidenedBytes = size_t{1} << 20;

// Calls `work` with a value of the entries' type and one of the elements'.
template <class Work>
void with_types(const Layout& layout, size_t element_bytes, const Work& work) {
  const auto with_entry = [&](auto entry) {
    element_bytes == 4 ? work(entry, uint32_t{}) : work(entry, uint64_t{});
  };
  layout.entry_bytes == 1 ? with_entry(uint8_t{}) : with_entry(int16_t{});
}

template <class Visit>
void for_each_widened(const Field& field, const Rows& rows, const Visit& visit) {
  const size_t most = std::max<size_t>(1, kWidenedBytes / field.element_bytes() / rows.cols);
  Matrix buffer = field.zeros(std::min(most, rows.count), rows.cols);
  for (size_t first = 0; first < rows.count; first += most) {
    const View chunk = buffer.view().row_range(0, std::min(most, rows.count - first));
    widen(field, rows.layout, rows.values.row_range(first, chunk.rows), chunk);
    visit(first, chunk);
  }
}

}  // namespace

uint64_t word_prime(const Field& field) {
  if (!field.info().is_prime || field.info().bits > 64) return 0;
  uint64_t largest = 0;
  std::memcpy(&largest, field.info().largest.data(), field.element_bytes());
  return largest + 1;
}

Layout Layout::for_range(const Field& field, int64_t least, int64_t most) {
  const uint64_t prime = word_prime(field);
  // In a tiny field, a negative entry and a positive one could be the same element. A field that
  // has no prime of one word gives 0.
  if (prime <= 1 << 16) return for_field(field);
  if (least >= 0 && most <= UINT8_MAX) return {Kind::kNarrow, 1, 0};
  if (least >= INT8_MIN && most <= INT8_MAX) return {Kind::kNarrow, 1, INT8_MIN};
  if (least >= INT16_MIN && most <= INT16_MAX) return {Kind::kNarrow, 2, 0};
  if (least >= 0 && most <= UINT16_MAX) return {Kind::kNarrow, 2, -INT16_MIN};
  return {};
}

Layout Layout::for_field(const Field& field) {
  const uint64_t prime = word_prime(field);
  if (prime == 0 || prime > 1 << 16) return {};
  return prime <= 1 << 8 ? Layout{Kind::kNarrow, 1, 0} : Layout{Kind::kNarrow, 2, -INT16_MIN};
}

bool Layout::suits(const Field& field) const {
  if (!is_narrow()) return *this == Layout() || *this == Layout{Kind::kSparse};
  const int64_t least = offset + (entry_bytes == 1 ? 0 : int64_t{INT16_MIN});
  return entry_bytes <= 2 && *this == for_range(field, least, least + (1 << 8 * entry_bytes) - 1);
}

uint64_t Layout::size_bytes(uint64_t rows, uint64_t products, size_t element_bytes) const {
  if (is_sparse()) return rows * sizeof(uint64_t) + products * (sizeof(uint32_t) + element_bytes);
  return products * (is_narrow() ? entry_bytes : element_bytes);
}

void widen(const Field& field, const Layout& layout, ConstView entries, View out) {
  with_types(layout, field.element_bytes(), [&]<class Entry, class Word>(Entry, Word) {
    const auto prime = static_cast<Word>(word_prime(field));
    const int32_t offset = layout.offset;
    for (size_t row = 0; row < entries.rows; ++row) {
      const uint8_t* from = entries.address(row);
      uint8_t* to = out.address(row);
      for (size_t col = 0, end = entries.cols; col < end; ++col) {
        const int32_t value = load_unaligned<Entry>(from + col * sizeof(Entry)) + offset;
        store_unaligned<Word>(static_cast<Word>(value) + (value < 0 ? prime : 0),
                              to + col * sizeof(Word));
      }
    }
  });
}

void narrow(const Field& field, const Layout& layout, ConstView elements, View out) {
  with_types(layout, field.element_bytes(), [&]<class Entry, class Word>(Entry, Word) {
    const auto prime = static_cast<Word>(word_prime(field));
    const auto most = static_cast<Word>(int64_t{std::numeric_limits<Entry>::max()} + layout.offset);
    const auto offset = static_cast<Word>(layout.offset);
    for (size_t row = 0; row < elements.rows; ++row) {
      const uint8_t* from = elements.address(row);
      uint8_t* to = out.address(row);
      for (size_t col = 0, end = elements.cols; col < end; ++col) {
        const auto element = load_unaligned<Word>(from + col * sizeof(Word));
        store_unaligned(static_cast<Entry>(element - (element > most ? prime : 0) - offset),
                        to + col * sizeof(Entry));
      }
    }
  });
}

Rows Rows::range(size_t first, size_t size) const {
  Rows part = *this;
  part.count = size;
  if (layout.is_sparse()) {
    part.starts += first;
  } else {
    part.values = values.row_range(first, size);
  }
  return part;
}

void Rows::read(const Field& field, size_t row, size_t first, View out) const {
  if (layout.is_narrow())
    return widen(field, layout, values.row(row).col_range(first, out.cols), out);
  if (!layout.is_sparse()) return copy(values.row(row).col_range(first, out.cols), out);
  set_zero(out);
  const std::span<const uint32_t> places = columns_of(row);
  for (size_t i = std::ranges::lower_bound(places, first) - places.begin();
       i < places.size() && places[i] < first + out.cols; ++i)
    copy(values_of(row).col(i), out.col(places[i] - first));
}

void Rows::read_across(const Field& field, size_t first, View out) const {
  for (size_t done = 0; done < out.cols;) {
    const size_t col = (first + done) % cols;
    const size_t some = std::min(cols - col, out.cols - done);
    read(field, (first + done) / cols, col, out.col_range(done, some));
    done += some;
  }
}

void Rows::add_dots(const Field& field, ConstView points, View out) const {
  layout.kind == Layout::Kind::kDense ? field.add_dots(values, points, out)
                                      : field.add_compact_dots(*this, points, out);
}

void Rows::add_product(const Field& field, ConstView weights, View out) const {
  if (layout.is_narrow()) {
    return for_each_widened(field, *this, [&](size_t first, ConstView chunk) {
      field.add_product(weights.col_range(first, chunk.rows), chunk, out);
    });
  }
  if (!layout.is_sparse()) return field.add_product(weights, values, out);
  // The weights are points for the transposed rows.
  std::vector<uint64_t> ends(cols + 2);
  for (uint64_t entry = starts[0]; entry < starts[count]; ++entry) ++ends[columns[entry] + 2];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<uint32_t> rows(products());
  std::vector<uint32_t> entries(products());
  for (uint32_t row = 0; row < count; ++row) {
    for (uint64_t entry = starts[row]; entry < starts[row + 1]; ++entry) {
      const uint64_t place = ends[columns[entry] + 1]++;
      rows[place] = row;
      entries[place] = static_cast<uint32_t>(entry - starts[0]);
    }
  }
  const Matrix moved = gather_columns(values.col_range(starts[0], products()), entries);
  Rows turned = *this;
  std::swap(turned.count, turned.cols);
  turned.values = moved;
  turned.starts = ends.data();
  turned.columns = rows.data();
  turned.add_dots(field, weights, out);
}

void Field::add_compact_dots(const Rows& rows, ConstView points, View out) const {
  if (rows.layout.is_narrow()) {
    return for_each_widened(*this, rows, [&](size_t first, ConstView chunk) {
      add_dots(chunk, points, out.col_range(first, chunk.rows));
    });
  }
  for (size_t row = 0; row < rows.count; ++row) {
    if (!rows.columns_of(row).empty())
      add_dots(rows.values_of(row), gather_columns(points, rows.columns_of(row)), out.col(row));
  }
}

}  // namespace interpol
