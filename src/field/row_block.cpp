#include "field/row_block.h"

#include <algorithm>
#include <numeric>

namespace interpol {

RowBlock RowBlock::from_entries(const Field& field, size_t rows, size_t cols,
                                std::span<const uint64_t> positions, ConstView values) {
  std::vector<size_t> order(positions.size());
  std::iota(order.begin(), order.end(), 0);
  if (!std::ranges::is_sorted(positions))
    std::ranges::sort(order, {}, [&](size_t entry) { return positions[entry]; });
  RowBlock block(field, {Layout::Kind::kSparse}, cols);
  Matrix sum = field.zeros(1, 1);
  for (size_t next = 0; next < order.size();) {
    const uint64_t position = positions[order[next]];
    copy(values.row(order[next++]), sum);
    for (; next < order.size() && positions[order[next]] == position; ++next)
      field.add(values.row(order[next]), sum);
    while (block.rows_ < position / cols) block.end_row();
    block.append_entry(static_cast<uint32_t>(position % cols), sum);
  }
  while (block.rows_ < rows) block.end_row();
  return block;
}

Rows RowBlock::view() const {
  if (layout_.kind == Layout::Kind::kDense) return dense_.view();
  Rows rows;
  rows.layout = layout_;
  rows.count = rows_;
  rows.cols = cols_;
  rows.values = layout_.is_narrow() ? ConstView{entries_.data(), rows_, cols_, layout_.entry_bytes,
                                                cols_ * layout_.entry_bytes}
                                    : ConstView{entries_.data(), 1, columns_.size(),
                                                field_->element_bytes(), entries_.size()};
  rows.starts = starts_.data();
  rows.columns = columns_.data();
  return rows;
}

void RowBlock::reserve(size_t count) {
  if (rows_ > 0) return;
  if (layout_.kind == Layout::Kind::kDense) dense_.reserve_rows(count);
  if (layout_.is_narrow())
    entries_.reserve(count * cols_ * layout_.entry_bytes + Rows::kSlackBytes);
}

void RowBlock::append_entry(uint32_t column, ConstView value) {
  if (is_zero(value)) return;
  columns_.push_back(column);
  entries_.insert(entries_.end(), value.data, value.data + value.element_bytes);
}

void RowBlock::end_row() {
  starts_.push_back(columns_.size());
  ++rows_;
}

void RowBlock::append_zeros() {
  if (layout_.is_sparse()) return end_row();
  append_each(1, [](size_t /*index*/, View row) { set_zero(row); });
}

void RowBlock::append(const Rows& rows) {
  if (layout_.kind == Layout::Kind::kDense ||
      (rows.layout != layout_ && rows.layout.kind != Layout::Kind::kDense))
    return append_each(rows.count, [&](size_t row, View out) { rows.read(*field_, row, 0, out); });
  if (layout_.is_narrow()) {
    const size_t stride = cols_ * layout_.entry_bytes;
    entries_.resize((rows_ + rows.count) * stride + Rows::kSlackBytes);
    const View fresh{&entries_[rows_ * stride], rows.count, cols_, layout_.entry_bytes, stride};
    rows.layout.is_narrow() ? copy(rows.values, fresh)
                            : narrow(*field_, layout_, rows.values, fresh);
    rows_ += rows.count;
    return;
  }
  for (size_t row = 0; row < rows.count; ++row) {
    if (rows.layout.is_sparse()) {
      const ByteSpan bytes = rows.values_of(row).row_bytes(0);
      entries_.insert(entries_.end(), bytes.begin(), bytes.end());
      columns_.insert(columns_.end(), rows.columns_of(row).begin(), rows.columns_of(row).end());
    } else {
      for (uint32_t col = 0; col < cols_; ++col) append_entry(col, rows.values.at(row, col));
    }
    end_row();
  }
}

}  // namespace interpol
