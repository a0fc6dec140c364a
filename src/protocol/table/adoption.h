#pragma once

#include "protocol/peers/peers.h"

namespace interpol {

/// Who stands in for lost shards. Each stripe has a fixed order of all nodes, and its lost buckets
/// go to the first that is not lost itself, its *stand-in*. So the load is even, and nodes need not
/// agree on who is lost.
class Adoption {
 public:
  Adoption(const Blocks& blocks, size_t stripes, NodeId self);

  /// Called for each round. True if the lost nodes are not those that they were.
  bool review(const Peers& peers);

  const NodeList& lost() const { return lost_; }
  /// The lost nodes that own buckets.
  std::span<const NodeId> lost_shards() const {
    return {lost_.begin(), std::ranges::lower_bound(lost_, blocks_.data_blocks)};
  }
  bool is_ours(uint32_t slot) const;
  /// The first node in the order of the slot's stripe that is not `absent`.
  NodeId first_for(uint32_t slot, const NodeList& absent) const;

  /// Leaving as the operator planned is no relapse.
  void welcome(NodeId seat) {
    auto& record = records_.at(seat);
    record.times_lost = record.rounds_lost > 0 ? 1 : 0;
    record.lost_until = std::min(record.lost_until, round_);
  }
  void note_view(NodeId peer, const NodeList& absent);
  /// The open round had to decode these. A stand-in that keeps causing that is lost too.
  void blame_for(const RowList& slots, const Peers& peers);

 private:
  struct Record {
    /// Both count the rounds since it last was not.
    size_t rounds_absent = 0;
    size_t rounds_lost = 0;
    size_t times_lost = 0;
    /// It is lost until then, even if it keeps up.
    size_t lost_until = 0;
    size_t blame = 0;
    /// The lost nodes that it has left out too, and when the last of them was new. It then needs
    /// time to rebuild their buckets.
    NodeList named;
    size_t named_at = 0;
  };

  Blocks blocks_;
  NodeId self_;
  /// How many rounds it may take a stand-in to notice a loss and to rebuild its part.
  size_t rounds_to_repair_;
  size_t round_ = 0;
  size_t changed_at_ = 0;
  std::vector<Record> records_;
  /// Ascending. This node is never among them.
  NodeList lost_;
};

}  // namespace interpol
