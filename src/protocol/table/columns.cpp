#include "protocol/table/columns.h"

namespace interpol {

size_t trimmed_size(ConstView column) {
  while (column.cols > 0 && is_zero(column.col(column.cols - 1))) --column.cols;
  return column.row_bytes(0).size();
}

Bytes trimmed(ConstView column) { return owned(column.row_bytes(0).first(trimmed_size(column))); }

Matrix side_by_side(const Field& field, std::span<const ByteSpan> columns) {
  const size_t longest = std::ranges::max_element(columns, {}, &ByteSpan::size)->size();
  Matrix all = field.zeros(columns.size(), longest / field.element_bytes());
  for (size_t i = 0; i < columns.size(); ++i) std::ranges::copy(columns[i], all.row(i).data);
  return all;
}

Share share_of(const Field& field, const Table& table, Round round, const Columns& columns) {
  Share share{round, static_cast<uint32_t>(table.rows(round)), {}, {}};
  size_t elements = columns.size();
  for (const Column& column : columns) elements += column.values.cols;
  share.values.reserve(elements * field.element_bytes());
  share.values.resize(columns.size() * field.element_bytes());
  for (const Column& column : columns) {
    store_unaligned(static_cast<uint32_t>(column.values.cols),
                    &share.values[share.covered.size() * field.element_bytes()]);
    share.covered.push_back(column.slot);
    const ByteSpan bytes = column.values.row_bytes(0);
    share.values.insert(share.values.end(), bytes.begin(), bytes.end());
  }
  return share;
}

std::optional<Columns> columns_of(const Field& field, const Table& table, const Blocks& blocks,
                                  const Share& share) {
  const ConstView all = view_of(field, share.values);
  const RowList& slots = share.covered;
  if (share.values.size() % field.element_bytes() != 0 || all.cols < slots.size() ||
      slots.size() > table.most_columns() ||
      (!slots.empty() && slots.back() >= table.most_stripes() * blocks.nodes) ||
      !field.is_canonical(all))
    return std::nullopt;
  Columns columns;
  size_t next = slots.size();
  for (size_t i = 0; i < slots.size(); ++i) {
    const size_t length = load_unaligned<uint32_t>(all.address(0, i));
    if (length >= table.most_rows() || length > all.cols - next) return std::nullopt;
    columns.push_back({slots[i], all.col_range(next, length)});
    next += length;
  }
  return next == all.cols ? std::optional(std::move(columns)) : std::nullopt;
}

}  // namespace interpol
