#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>
#include <type_traits>

#include "support/bytes.h"

namespace interpol {

/// A rectangle of field elements owned by someone else. An element is a little-endian integer of
/// `element_bytes` bytes, below the field's order. A 1 × 1 view is a scalar.
template <class Byte>
struct BasicView {
  Byte* data = nullptr;
  size_t rows = 0;
  size_t cols = 0;
  size_t element_bytes = 0;
  size_t stride_bytes = 0;

  Byte* address(size_t row, size_t col = 0) const {
    return data + row * stride_bytes + col * element_bytes;
  }
  std::span<Byte> row_bytes(size_t row) const { return {address(row), cols * element_bytes}; }

  BasicView row_range(size_t first, size_t count) const {
    return {address(first), count, cols, element_bytes, stride_bytes};
  }
  BasicView col_range(size_t first, size_t count) const {
    return {address(0, first), rows, count, element_bytes, stride_bytes};
  }
  BasicView row(size_t index) const { return row_range(index, 1); }
  BasicView col(size_t index) const { return col_range(index, 1); }
  BasicView at(size_t row_index, size_t col_index) const { return row(row_index).col(col_index); }

  /// Rows first, first + step, first + 2·step, ...
  BasicView every_row(size_t first, size_t step) const {
    return {address(first), divide_up(rows - first, step), cols, element_bytes,
            stride_bytes * step};
  }

  /// The same elements cut into rows differently. The view must have no gaps between its rows.
  BasicView reshaped(size_t new_rows, size_t new_cols) const {
    return {data, new_rows, new_cols, element_bytes, new_cols * element_bytes};
  }
  BasicView flat() const { return reshaped(1, rows * cols); }

  operator BasicView<const uint8_t>() const {
    return {data, rows, cols, element_bytes, stride_bytes};
  }
};

using View = BasicView<uint8_t>;
using ConstView = BasicView<const uint8_t>;

/// Owns its elements, row after row with no gaps. Starts as zeros.
class Matrix {
 public:
  Matrix() = default;
  /// `kUnset` saves a pass over memory, for one that is written whole at once.
  enum class Content : uint8_t { kZeros, kUnset };
  Matrix(size_t rows, size_t cols, size_t element_bytes, Content content = Content::kZeros);
  explicit Matrix(ConstView source);
  Matrix(const Matrix& other) : Matrix(other.view()) {}
  Matrix(Matrix&& other) noexcept { swap(other); }
  Matrix& operator=(Matrix other) noexcept {
    swap(other);
    return *this;
  }
  ~Matrix() = default;

  size_t rows() const { return view_.rows; }
  size_t cols() const { return view_.cols; }
  View view() { return view_; }
  ConstView view() const { return view_; }
  operator View() & { return view_; }
  operator ConstView() const { return view_; }
  View row(size_t index) { return view_.row(index); }
  ConstView row(size_t index) const { return view_.row(index); }
  View at(size_t row, size_t col) { return view_.at(row, col); }
  ConstView at(size_t row, size_t col) const { return view_.at(row, col); }
  ByteSpan bytes() const { return view().flat().row_bytes(0); }

  /// Adds `count` rows of zeros and returns them, in amortised linear time. Older views dangle.
  View append_rows(size_t count);
  /// Makes room for so many rows in a matrix that has none.
  void reserve_rows(size_t count) {
    if (capacity_rows_ < count) *this = Matrix(count, cols(), view_.element_bytes);
    view_.rows = 0;
  }

 private:
  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };

  void swap(Matrix& other) noexcept;

  std::unique_ptr<void, Free> memory_;
  View view_;
  size_t capacity_rows_ = 0;
};

/// Both views have one shape.
void copy(ConstView from, View to);
void set_zero(View elements);
bool equal(ConstView left, ConstView right);
bool is_zero(ConstView elements);
Matrix transposed(ConstView source);

/// Column i of the result is column `columns[i]` of `source`.
Matrix gather_columns(ConstView source, std::span<const uint32_t> columns);

/// Column i of `source` goes to column `columns[i]` of `target`.
void scatter_columns(ConstView source, std::span<const uint32_t> columns, View target);

/// Outside the core, an element takes this many 64-bit words, least significant first.
constexpr size_t words_in(size_t element_bytes) {
  return divide_up(element_bytes, sizeof(uint64_t));
}
/// Writes them so, row after row.
void store_words(ConstView elements, uint8_t* words);

/// An element of at most 64 bits.
inline uint64_t to_word(ConstView element) {
  return element.element_bytes == 4 ? load_unaligned<uint32_t>(element.data)
                                    : load_unaligned<uint64_t>(element.data);
}

}  // namespace interpol
