#pragma once

#include <functional>
#include <map>

#include "field/row_block.h"
#include "protocol/wire/messages.h"
#include "scheme/blocks.h"

namespace interpol {

/// Any node's rows, read from the job and encoded if need be, in a bounded buffer. `Blocks`
/// explains slots.
class StoredRows {
 public:
  StoredRows(const Field& field, Delta& delta, const Blocks& blocks)
      : field_(field), delta_(delta), blocks_(blocks) {}

  /// Shows `slots` to `visit`, some at a time, with the position of the first in the list.
  void for_each_chunk(std::span<const uint32_t> slots,
                      const std::function<void(size_t, const Rows&)>& visit);

  /// Shows every slot that Δ gained in growing from `old_rows` to `rows`, reading each row once.
  /// `visit` gets some slots of one node, and their rows.
  void for_each_new_slot(size_t old_rows, size_t rows,
                         const std::function<void(std::span<const uint32_t>, const Rows&)>& visit);

  /// How many rows a buffer may hold.
  size_t chunk_rows() const;
  /// An empty block that can hold the rows of `owner`.
  RowBlock make_block(NodeId owner) const;
  void append(std::span<const uint32_t> slots, RowBlock& block);
  /// The right values of a share for `slots`.
  Matrix multiply(std::span<const uint32_t> slots, ConstView z);
  /// Returns the Γ of `slots`. `lambda` has a column for every slot.
  Matrix weigh(ConstView lambda, std::span<const uint32_t> slots);

  /// By `multiply`.
  uint64_t bytes_read() const { return bytes_read_; }

  /// The values of `share`, one row for each z, if it has the form that its round demands.
  std::optional<ConstView> values_of(NodeId signer, const Share& share) const;

  std::optional<ConstView> values_of(const Supplement& supplement, const Share& beside) const;

 private:
  std::optional<ConstView> view_of(const Bytes& values, Round round, size_t count) const;
  /// How much of each data block a parity node's block has.
  ConstView weights_of(NodeId node);
  std::optional<ConstView> find_in_memory(std::span<const uint32_t> slots) const;
  void read(uint32_t slot, View out, Matrix& stripe);
  void append_sparse_parity(uint32_t slot, const ElementSource& source, RowBlock& block);

  const Field& field_;
  Delta& delta_;
  Blocks blocks_;
  uint64_t bytes_read_ = 0;
  /// A worker needs only its own row of these, and making keys needs all at once.
  std::map<NodeId, Matrix> parity_weights_;
  std::optional<Matrix> all_parity_weights_;
};

}  // namespace interpol
