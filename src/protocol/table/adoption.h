#pragma once

#include "protocol/peers/peers.h"
#include "support/invariant.h"

namespace interpol {

/// Who stands in for lost shards. Each stripe has a fixed order of all nodes, and its lost buckets
/// go to the first that is not lost itself. So the load is even, and nodes need not agree on who is
/// lost.
class Adoption {
 public:
  Adoption(const Blocks& blocks, NodeId self)
      : blocks_(blocks), self_(self), rounds_absent_(blocks.nodes) {}

  /// Called for each round. True if the lost nodes are not those that they were.
  bool review(const Peers& peers) {
    NodeList lost;
    for (NodeId node = 0; node < blocks_.nodes; ++node) {
      rounds_absent_[node] = peers.is_member(node) ? 0 : rounds_absent_[node] + 1;
      if (peers.is_evicted(node) || rounds_absent_[node] >= kRoundsUntilLost) lost.push_back(node);
    }
    invariant(!std::ranges::binary_search(lost, self_), "a node does not take itself for lost");
    return std::exchange(lost_, lost) != lost;
  }

  /// The lost nodes that own buckets.
  std::span<const NodeId> lost_shards() const {
    return {lost_.begin(), std::ranges::lower_bound(lost_, blocks_.data_blocks)};
  }

  bool is_ours(uint32_t slot) const {
    if (self_ >= blocks_.nodes || !std::ranges::binary_search(lost_shards(), blocks_.owner(slot)))
      return false;
    SeededRandom order("stripe order", {slot / blocks_.nodes});
    std::pair<uint64_t, NodeId> first{UINT64_MAX, 0};
    for (NodeId node = 0; node < blocks_.nodes; ++node) {
      const std::pair place{order.next(), node};
      if (place < first && !std::ranges::binary_search(lost_, node)) first = place;
    }
    return first.second == self_;
  }

 private:
  /// Longer than a first probation, so that one late share moves no data.
  static constexpr size_t kRoundsUntilLost = 4;

  Blocks blocks_;
  NodeId self_;
  std::vector<size_t> rounds_absent_;
  /// Ascending. This node is never among them.
  NodeList lost_;
};

}  // namespace interpol
