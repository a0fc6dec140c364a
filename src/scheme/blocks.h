#pragma once

#include <cstddef>

#include "scheme/node_id.h"

namespace interpol {

enum class Placement {
  kSplit,     ///< Node j stores data block j.
  kCoded,     ///< Node j stores block j of a Reed–Solomon code over the data blocks.
  kRepeated,  ///< Node j stores data block j mod K.
};

/// Which rows each node stores.
///
/// Rows of Δ are dealt to the K data blocks like cards: row s·K + i is in stripe s of block i. So
/// appending rows never moves one. What node j stores for stripe s is called slot s·n + j; under
/// `kSplit`, where K = n, slots and rows are the same.
struct Blocks {
  Placement placement = Placement::kSplit;
  size_t nodes = 1;
  size_t data_blocks = 1;
  /// Under `kSplit`, rows may be dealt several at a time. The height of Δ is then a multiple of
  /// this.
  size_t rows_together = 1;

  NodeId owner(uint32_t slot) const { return static_cast<NodeId>(slot / rows_together % nodes); }

  size_t stripes(size_t rows) const;
  /// How many slots `node` has when Δ has `rows` rows.
  size_t height(NodeId node, size_t rows) const;
  size_t slot_count(size_t rows) const;
  RowList slots(NodeId node, size_t rows) const;
};

}  // namespace interpol
