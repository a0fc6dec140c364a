#pragma once

#include "field/rows.h"

namespace interpol {

/// Owns some rows of a matrix, in any layout.
class RowBlock {
 public:
  RowBlock(const Field& field, Layout layout, size_t cols)
      : field_(&field), layout_(layout), cols_(cols), dense_(field.zeros(0, cols)) {}

  /// Sparse rows with row i of `values` at `positions[i]`, counted row after row. Values at one
  /// position add up.
  static RowBlock from_entries(const Field& field, size_t rows, size_t cols,
                               std::span<const uint64_t> positions, ConstView values);

  size_t rows() const { return rows_; }
  /// It dangles once rows are added.
  Rows view() const;
  size_t size_bytes() const {
    return layout_.size_bytes(rows_, view().products(), field_->element_bytes());
  }

  /// In any layout, as long as their entries fit this one.
  void append(const Rows& rows);
  void append_zeros();
  /// Adds `count` rows, each of which `fill` writes whole, as elements.
  template <class Fill>
  void append_each(size_t count, const Fill& fill) {
    if (layout_.kind == Layout::Kind::kDense) {
      const View fresh = dense_.append_rows(count);
      for (size_t i = 0; i < count; ++i) fill(i, fresh.row(i));
      rows_ += count;
      return;
    }
    reserve(count);
    Matrix row = field_->zeros(1, cols_);
    for (size_t i = 0; i < count; ++i) {
      fill(i, row.view());
      append(ConstView(row));
    }
  }
  /// Makes room for so many rows in a block that is empty, where their size is known.
  void reserve(size_t count);
  /// These make a sparse row, from left to right.
  void append_entry(uint32_t column, ConstView value);
  void end_row();

 private:
  const Field* field_;
  Layout layout_;
  size_t cols_;
  size_t rows_ = 0;
  Matrix dense_;
  /// Narrow entries, or the values of sparse ones.
  Bytes entries_;
  std::vector<uint64_t> starts_{0};
  std::vector<uint32_t> columns_;
};

}  // namespace interpol
