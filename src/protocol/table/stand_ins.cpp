#include "protocol/table/stand_ins.h"

#include "support/sorted.h"

namespace interpol {
namespace {

// Longer than a first probation, so that one late share moves no data.
constexpr Round kRoundsUntilLost = 4;
// A node that is lost again stays so for this much longer each time. Otherwise it could come and
// go, and have its shard rebuilt without end.
constexpr Round kRoundsPerRelapse = 256;
constexpr Round kRoundsPerFadedDoubt = 64;
constexpr unsigned kDoubtsUntilUnreliable = 3;
constexpr unsigned kMostDoubts = 6;
// A node that is further behind would answer too late to be of use.
constexpr Round kMostRoundsBehind = 3;

bool is_among(const NodeList& nodes, NodeId node) {
  return std::ranges::binary_search(nodes, node);
}

}  // namespace

template <class Test>
NodeId StandIns::first_for(uint32_t slot, const Test& is_fit) const {
  SeededRandom order("stripe order", {context_.stripe_of(slot)});
  std::pair<uint64_t, NodeId> first{UINT64_MAX, context_.self};
  for (NodeId node = 0; node < records_.size(); ++node) {
    const std::pair place{order.next(), node};
    if (place < first && is_fit(node)) first = place;
  }
  return first.second;
}

void StandIns::review(NodeId node) {
  Record& record = records_[node];
  record.rounds_absent = context_.peers.is_member(node) ? 0 : record.rounds_absent + 1;
  if (record.rounds_absent >= kRoundsUntilLost) {
    if (record.lost_until < round_ || record.times_lost == 0) ++record.times_lost;
    record.lost_until = round_ + 1 + kRoundsPerRelapse * (record.times_lost - 1);
  }
  if (record.doubts > 0 && record.doubted_until + kRoundsPerFadedDoubt <= round_) {
    --record.doubts;
    record.doubted_until = round_;
  }
}

bool StandIns::begin_round(Round round) {
  // A node that has just come has heard from nobody yet.
  if (round != round_ + 1) first_round_ = round;
  round_ = round;
  const size_t nodes = records_.size();
  for (NodeId node = 0; node < nodes; ++node) review(node);
  const auto is_lost = [&](NodeId node) { return records_[node].lost_until > round; };
  const auto is_distrusted = [&](NodeId node) { return is_lost(node) || is_doubted(node); };
  // Half the nodes cannot all be cheaters, so the node forgets what they are not doing now. Doubts
  // count by themselves, or honest peers that are late would make it wait for every cheater again.
  const bool doubts_too_many =
      2 * nodes_where(nodes, std::bind_front(&StandIns::is_doubted, this)).size() >= nodes;
  if (2 * nodes_where(nodes, is_distrusted).size() >= nodes) {
    for (Record& record : records_) {
      record.lost_until = record.rounds_absent < kRoundsUntilLost ? 0 : round + 1;
      if (doubts_too_many) record.doubts = record.doubted_until = 0;
    }
  }
  view_ = nodes_where(nodes, [&](NodeId node) {
    return node != context_.self &&
           (is_distrusted(node) || !context_.peers.is_member(node) ||
            std::max(context_.peers.reached(node), first_round_) + kMostRoundsBehind < round);
  });
  note_view(context_.self, view_);
  leaders_ = nodes_where(nodes, [&](NodeId node) {
    const Round reached = context_.peers.reached(node);
    return reached > round + kMostRoundsBehind && reached < round + Table::kRoundsKept / 2 &&
           !is_among(view_, node);
  });
  if (2 * leaders_.size() < nodes - view_.size()) leaders_.clear();
  const NodeList unreliable = nodes_where(nodes, [&](NodeId node) {
    return is_lost(node) || (is_doubted(node) && records_[node].doubts >= kDoubtsUntilUnreliable);
  });
  const NodeList lost_owners = nodes_where(context_.blocks.data_blocks, is_lost);
  invariant(without(unreliable, view_).empty(), "a node leaves out all that it does not rely on");
  const bool has_new_owners = std::exchange(lost_owners_, lost_owners) != lost_owners;
  const bool has_new_order = std::exchange(unreliable_, unreliable) != unreliable;
  return has_new_owners || (has_new_order && !lost_owners.empty());
}

bool StandIns::note_view(NodeId peer, const NodeList& view) {
  return peer < records_.size() && std::exchange(records_[peer].view, view) != view;
}

// A node that is behind has missed what its peers sent, and may have left them all out for that.
bool StandIns::is_source(NodeId peer) const {
  const Peers& peers = context_.peers;
  return peers.is_reachable(peer) && !is_doubted(peer) &&
         ((peers.is_member(peer) && !is_among(view_, peer)) || peers.is_ahead(peer, 0));
}

// A peer that is as far behind as this node may have to decode first. Then both are slower than
// the others will wait for, and fall further behind.
NodeId StandIns::source_for(uint32_t slot) const {
  const auto can_send = [&](NodeId node) {
    return node != context_.blocks.owner(slot) && is_source(node);
  };
  if (std::ranges::any_of(leaders_, can_send))
    return first_for(slot, [&](NodeId node) { return is_among(leaders_, node) && can_send(node); });
  return first_for(slot, [&](NodeId node) { return node == context_.self || can_send(node); });
}

bool StandIns::sends(NodeId node, uint32_t slot) const {
  if (node >= records_.size()) return false;
  const NodeList& view = records_[node].view;
  return is_among(view, context_.blocks.owner(slot)) &&
         first_for(slot, [&](NodeId each) { return !is_among(view, each); }) == node;
}

void StandIns::doubt(NodeId peer) {
  if (is_doubted(peer)) return;
  Record& record = records_[peer];
  record.doubted_until = round_ + (Round{1} << 2 * record.doubts);
  record.doubts = std::min(record.doubts + 1, kMostDoubts);
}

bool StandIns::is_missed_by_enough(NodeId owner) const {
  const auto leaves_out = [&](const Record& record) { return is_among(record.view, owner); };
  return std::cmp_greater_equal(std::ranges::count_if(records_, leaves_out),
                                context_.blocks.data_blocks);
}

bool StandIns::keeps(uint32_t slot) const {
  return context_.settings.serves(context_.self) &&
         is_among(lost_owners_, context_.blocks.owner(slot)) &&
         first_for(slot, [&](NodeId node) { return !is_among(unreliable_, node); }) ==
             context_.self;
}

void StandIns::welcome(NodeId seat) {
  if (seat >= records_.size()) return;
  const Round rounds_absent = records_[seat].rounds_absent;
  records_[seat] = {.view = {}, .rounds_absent = rounds_absent};
}

}  // namespace interpol
