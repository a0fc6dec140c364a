#pragma once

#include "protocol/wire/messages.h"

namespace interpol {

/// What one node stores for one stripe of a table. Slots are numbered as in `Blocks`.
struct Column {
  uint32_t slot = 0;
  ConstView values;
};

/// As a share, the slots are its `covered`. Its `values` are the length of each, and then their
/// elements.
using Columns = std::vector<Column>;

/// Both leave out the zeros at the column's end. The size is in bytes.
size_t trimmed_size(ConstView column);
Bytes trimmed(ConstView column);

/// A row for each, with zeros to make them equally long.
Matrix side_by_side(const Field& field, std::span<const ByteSpan> columns);

/// It is not signed yet.
Share share_of(const Field& field, const Table& table, Round round, const Columns& columns);

/// Views into `share`. Empty unless it is well formed.
std::optional<Columns> columns_of(const Field& field, const Table& table, const Blocks& blocks,
                                  const Share& share);

}  // namespace interpol
