#pragma once

#include "field/field.h"

namespace interpol {

/// How the entries of some rows are stored.
struct Layout {
  enum class Kind : uint32_t {
    kDense,   ///< Every entry, as an element.
    kNarrow,  ///< Every entry, as a small integer less `offset`: an unsigned byte, or a signed
              ///< 16-bit word.
    kSparse,  ///< Those that are not zero, each with its column.
  };

  Kind kind = Kind::kDense;
  uint32_t entry_bytes = 0;
  int32_t offset = 0;

  /// The narrowest that holds all integers from `least` to `most`.
  static Layout for_range(const Field& field, int64_t least, int64_t most);
  /// The narrowest that holds every element of the field.
  static Layout for_field(const Field& field);

  /// Whether it is sparse, or one that those two can give for this field. A layout that was read
  /// from outside may be neither.
  bool suits(const Field& field) const;
  bool is_narrow() const { return kind == Kind::kNarrow; }
  bool is_sparse() const { return kind == Kind::kSparse; }
  /// `products` is how many entries are stored.
  uint64_t size_bytes(uint64_t rows, uint64_t products, size_t element_bytes) const;
  bool operator==(const Layout&) const = default;
};

/// Some rows of a matrix in any layout, owned by someone else.
struct Rows {
  /// A narrow kernel may read so far past the last entry.
  static constexpr size_t kSlackBytes = 128;

  Rows() = default;
  Rows(ConstView dense) : count(dense.rows), cols(dense.cols), values(dense) {}

  Rows range(size_t first, size_t size) const;
  /// How many multiplications one z takes.
  uint64_t products() const {
    return layout.is_sparse() ? starts[count] - starts[0] : count * cols;
  }
  /// Of a sparse row. The columns ascend.
  std::span<const uint32_t> columns_of(size_t row) const {
    return {columns + starts[row], columns + starts[row + 1]};
  }
  ConstView values_of(size_t row) const {
    return values.col_range(starts[row], starts[row + 1] - starts[row]);
  }

  /// Fills the single row `out` from column `first` on.
  void read(const Field& field, size_t row, size_t first, View out) const;
  /// The same from row 0, and on through as many rows as `out` is long for.
  void read_across(const Field& field, size_t first, View out) const;
  /// As the field's calls of these names.
  void add_dots(const Field& field, ConstView points, View out) const;
  void add_product(const Field& field, ConstView weights, View out) const;

  Layout layout;
  size_t count = 0;
  size_t cols = 0;
  /// If sparse, one long row, in which row i takes the places from `starts[i]` up to `starts[i +
  /// 1]`.
  ConstView values;
  const uint64_t* starts = nullptr;
  const uint32_t* columns = nullptr;
};

/// Turns narrow entries into elements. Both have one shape.
void widen(const Field& field, const Layout& layout, ConstView entries, View out);
/// The inverse. The elements must fit.
void narrow(const Field& field, const Layout& layout, ConstView elements, View out);
/// The integer nearest zero that an element stands for. Only for primes of up to 64 bits.
inline int64_t centred(uint64_t element, uint64_t prime) {
  return static_cast<int64_t>(element > prime / 2 ? element - prime : element);
}
/// Zero unless the field is a prime of up to 64 bits.
uint64_t word_prime(const Field& field);

}  // namespace interpol
