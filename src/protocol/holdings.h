#pragma once

#include "protocol/settings.h"
#include "protocol/stored_rows.h"

namespace interpol {

/// The rows that a node keeps in memory: its own block, and about as much again of what it covers
/// for absent peers. Anything past that is read from the job each time.
class Holdings {
 public:
  Holdings(const Field& field, Job& job, const Settings& settings, NodeId self);

  /// Loads whatever is new for a Δ of `rows` rows with `absent` left out.
  void update(size_t rows, const NodeList& absent);

  /// The node's share: its block and then the rows it covers, times `z`.
  Matrix multiply(ConstView z);

  size_t block_bytes() const;

 private:
  /// Makes `held` the first `limit` of `slots`, given that it holds a prefix of them.
  void load(const RowList& slots, size_t limit, Matrix& held);
  void multiply_into(const RowList& slots, const Matrix& held, ConstView z, View out);

  const Field& field_;
  const Settings& settings_;
  NodeId self_;
  StoredRows stored_;
  RowList block_slots_;
  RowList covered_slots_;
  Matrix block_;
  Matrix covered_;
};

}  // namespace interpol
