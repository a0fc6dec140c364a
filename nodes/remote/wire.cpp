#include "nodes/remote/wire.h"

#include "workload/form.h"

namespace interpol::remote {
namespace {

ConstView get_values(ByteReader& reader, size_t rows, size_t cols, size_t value_bytes) {
  return {reader.get_raw(rows * cols * value_bytes).data(), rows, cols, value_bytes,
          cols * value_bytes};
}

ConstView get_elements(ByteReader& reader, size_t rows, size_t cols, const Field& field) {
  const ConstView elements = get_values(reader, rows, cols, field.element_bytes());
  if (!field.is_canonical(elements)) refuse("an entry is outside the field");
  return elements;
}

}  // namespace

void put_slab(ByteWriter& writer, const Field& field, const Rows& rows) {
  writer.put_sized(as_bytes(field.info().name)).put(rows.layout);
  writer.put(static_cast<uint32_t>(rows.count)).put(static_cast<uint32_t>(rows.cols));
  if (!rows.layout.is_sparse()) return void(writer.put_raw(rows.values.flat().row_bytes(0)));
  for (size_t row = 0; row < rows.count; ++row) {
    const std::span<const uint32_t> columns = rows.columns_of(row);
    writer.put(uint64_t{columns.size()}).put_raw(bytes_of(columns));
    writer.put_raw(rows.values_of(row).row_bytes(0));
  }
}

std::string_view field_of_slab(ByteSpan packed) { return as_text(ByteReader(packed).get_sized()); }

RowBlock get_slab(ByteSpan packed, const Field& field) {
  ByteReader reader(packed);
  reader.get_sized();
  Rows rows;
  rows.layout = reader.get<Layout>();
  rows.count = reader.get<uint32_t>();
  rows.cols = reader.get<uint32_t>();
  if (!rows.layout.suits(field) || rows.count == 0 || rows.count > kMaxSide || rows.cols == 0 ||
      rows.cols > kMaxSide)
    refuse("these are no rows of a matrix");
  RowBlock block(field, rows.layout, rows.cols);
  if (!rows.layout.is_sparse()) {
    rows.values = rows.layout.is_narrow()
                      ? get_values(reader, rows.count, rows.cols, rows.layout.entry_bytes)
                      : get_elements(reader, rows.count, rows.cols, field);
    block.append(rows);
  }
  while (block.rows() < rows.count) {
    const auto count = reader.get<uint64_t>();
    if (count > rows.cols) refuse("a row has too many entries");
    ByteReader columns(reader.get_raw(count * sizeof(uint32_t)));
    const ConstView values = get_elements(reader, 1, count, field);
    for (size_t entry = 0, least = 0; entry < count; ++entry) {
      const auto column = columns.get<uint32_t>();
      if (column < std::exchange(least, column + size_t{1}) || column >= rows.cols)
        refuse("a row's columns must rise");
      block.append_entry(column, values.col(entry));
    }
    block.end_row();
  }
  reader.expect_end();
  return block;
}

}  // namespace interpol::remote
