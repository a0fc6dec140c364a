#pragma once

#include <cstddef>

#include <memory>

#include "scheme/group_tree.h"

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
  /// Null unless shares are relayed. The rows are then split as the tree says, and are not dealt.
  std::shared_ptr<const GroupTree> tree = nullptr;

  NodeId owner(uint32_t slot) const { return static_cast<NodeId>(slot / rows_together % nodes); }

  /// Each row is in one place, so w needs every share. Otherwise some shares can stand in for
  /// others.
  bool is_split() const { return placement == Placement::kSplit; }
  /// Some blocks are combinations of all the data blocks.
  bool is_coded() const { return placement == Placement::kCoded; }
  bool has_copies() const { return placement == Placement::kRepeated; }
  bool is_parity(NodeId node) const { return is_coded() && node >= data_blocks; }
  /// The first node that stores the same block.
  NodeId original_of(NodeId node) const { return has_copies() ? node % data_blocks : node; }
  /// The first row of Δ that goes into `slot`.
  size_t first_row_of(uint32_t slot) const {
    return is_split() ? slot : slot / nodes * data_blocks;
  }
  /// Where a row of Δ is stored as it is.
  uint32_t slot_of_row(uint32_t row) const {
    return is_split() ? row : static_cast<uint32_t>(row / data_blocks * nodes + row % data_blocks);
  }
  /// How many rows must be appended together.
  size_t stripe_height() const { return is_split() ? 1 : data_blocks; }
  /// A code needs an element of the field for each node.
  size_t least_field_order() const { return is_coded() ? nodes : 2; }

  /// To how many nodes one node sends in a quiet round, with itself counted.
  size_t audience() const { return tree ? tree->most_siblings() + 1 : nodes; }

  size_t stripes(size_t rows) const;
  /// How many slots `node` has when Δ has `rows` rows.
  size_t height(NodeId node, size_t rows) const;
  size_t slot_count(size_t rows) const;
  RowList slots(NodeId node, size_t rows) const;
};

}  // namespace interpol
