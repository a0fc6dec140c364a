#pragma once

#include "protocol/table/context.h"

namespace interpol {

/// Says who takes an owner's place. Each stripe has a fixed order of all nodes, and the first that
/// is not left out is the stripe's *stand-in*. So the load is even, and nodes need not agree.
class StandIns {
 public:
  explicit StandIns(const TableContext& context)
      : context_(context), records_(context.blocks.nodes) {}

  /// Settles the view of a round. Returns true if the buckets that the node `keeps` have changed.
  bool begin_round(Round round);
  /// The nodes that this one does not count on in the open round. Its share announces them.
  const NodeList& view() const { return view_; }
  /// Returns true if the peer's view has changed.
  bool note_view(NodeId peer, const NodeList& view);

  /// Whether a peer is worth waiting for, as an owner or as a stand-in.
  bool is_source(NodeId peer) const;
  /// Returns the first source in the order of the slot's stripe, apart from the slot's owner.
  /// That may be this node itself. A node that is behind takes the first that has gone on.
  NodeId source_for(uint32_t slot) const;
  /// Whether a node sends the bucket to everybody unasked, going by the view that it announced.
  bool sends(NodeId node, uint32_t slot) const;
  /// Leaves out a peer that did not answer. Each time lasts four times as long as the one before.
  void doubt(NodeId peer);

  /// The owners that have been left out for so long that their shards are rebuilt.
  const NodeList& lost_owners() const { return lost_owners_; }
  /// Whether K nodes say that they leave the owner out, and so will pay for rebuilding its shard.
  bool is_missed_by_enough(NodeId owner) const;
  /// Whether this node should adopt the bucket.
  bool keeps(uint32_t slot) const;
  /// Forgives a seat whose node left as the operator planned.
  void welcome(NodeId seat);

 private:
  struct Record {
    NodeList view;
    /// How many rounds in a row it has not been a member.
    Round rounds_absent = 0;
    Round times_lost = 0;
    /// It is lost before this round, even if it keeps up.
    Round lost_until = 0;
    /// The doubts that have not faded, and the round in which the last one ends.
    unsigned doubts = 0;
    Round doubted_until = 0;
  };

  void review(NodeId node);
  bool is_doubted(NodeId node) const { return records_[node].doubted_until > round_; }
  template <class Test>
  NodeId first_for(uint32_t slot, const Test& is_fit) const;

  const TableContext& context_;
  std::vector<Record> records_;
  /// The open round, and the one that the node last started or joined with.
  Round round_ = 0;
  Round first_round_ = 0;
  /// This node is in none of these three lists, and each is a part of the one before.
  NodeList view_;
  /// The nodes that are lost, or have long been doubted. No adopted bucket is left to them.
  NodeList unreliable_;
  NodeList lost_owners_;
  /// The peers that are well ahead, and still have the open round's buckets. It is empty unless
  /// they are at least half of the nodes that this one counts on.
  NodeList leaders_;
};

}  // namespace interpol
