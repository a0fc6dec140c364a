#include "protocol/table/adoption.h"

#include <set>

#include "support/invariant.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// Longer than a first probation, so that one late share moves no data.
constexpr size_t kRoundsUntilLost = 4;
// A node that is lost again stays so for this much longer each time. Otherwise it could come and
// go, and have its shard rebuilt without end.
constexpr size_t kRoundsPerRelapse = 256;
// Each round takes one off, so a stand-in is lost if it fails three times in a few rounds, or in
// more than one round in sixteen. An honest one fails once when an owner first withholds from it.
constexpr size_t kBlamePerFailure = 16;
constexpr size_t kMostBlame = 2 * kBlamePerFailure;

}  // namespace

Adoption::Adoption(const Blocks& blocks, size_t stripes, NodeId self)
    : blocks_(blocks),
      self_(self),
      rounds_to_repair_(kRoundsUntilLost +
                        3 * divide_up(stripes, blocks.data_blocks * Table::kStripesRepairedAtOnce)),
      records_(blocks.nodes) {}

bool Adoption::review(const Peers& peers) {
  ++round_;
  for (NodeId node = 0; node < blocks_.nodes; ++node) {
    Record& record = records_[node];
    record.rounds_absent = peers.is_member(node) ? 0 : record.rounds_absent + 1;
    const bool has_failed = record.blame > kMostBlame;
    record.blame -= has_failed ? record.blame : std::min<size_t>(record.blame, 1);
    if (!has_failed && record.rounds_absent < kRoundsUntilLost) continue;
    if (record.rounds_lost == 0) record.times_lost += has_failed ? 2 : 1;
    record.lost_until = round_ + kRoundsPerRelapse * (record.times_lost - 1);
  }
  const auto is_lost = [&](NodeId node) { return records_[node].lost_until >= round_; };
  // So many cannot all be cheaters.
  if (2 * nodes_where(blocks_.nodes, is_lost).size() >= blocks_.nodes) {
    for (Record& record : records_)
      record.lost_until = record.rounds_absent < kRoundsUntilLost ? 0 : round_;
  }
  for (NodeId node = 0; node < blocks_.nodes; ++node)
    records_[node].rounds_lost = is_lost(node) ? records_[node].rounds_lost + 1 : 0;
  const NodeList before = std::exchange(lost_, nodes_where(blocks_.nodes, is_lost));
  invariant(!std::ranges::binary_search(lost_, self_), "a node does not take itself for lost");
  if (before != lost_) changed_at_ = round_;
  return before != lost_;
}

bool Adoption::is_ours(uint32_t slot) const {
  return self_ < blocks_.nodes && std::ranges::binary_search(lost_shards(), blocks_.owner(slot)) &&
         first_for(slot, lost_) == self_;
}

NodeId Adoption::first_for(uint32_t slot, const NodeList& absent) const {
  SeededRandom order("stripe order", {slot / blocks_.nodes});
  std::pair<uint64_t, NodeId> first{UINT64_MAX, 0};
  for (NodeId node = 0; node < blocks_.nodes; ++node) {
    const std::pair place{order.next(), node};
    if (place < first && !std::ranges::binary_search(absent, node)) first = place;
  }
  return first.second;
}

void Adoption::note_view(NodeId peer, const NodeList& absent) {
  if (peer >= blocks_.nodes) return;
  Record& record = records_[peer];
  const NodeList fresh = without(without(absent, without(absent, lost_)), record.named);
  if (fresh.empty()) return;
  record.named = united(record.named, fresh);
  record.named_at = round_;
}

void Adoption::blame_for(const RowList& slots, const Peers& peers) {
  const NodeList long_lost = nodes_where(
      blocks_.nodes, [&](NodeId node) { return records_[node].rounds_lost > rounds_to_repair_; });
  std::set<NodeId> failed;
  for (const uint32_t slot : slots) {
    if (std::ranges::binary_search(long_lost, blocks_.owner(slot)))
      failed.insert(first_for(slot, long_lost));
  }
  for (const NodeId node : failed) {
    Record& record = records_[node];
    // One that is ahead passed this round before it had heard of the latest view.
    const bool had_heard = !peers.has_majority_passed_round() ||
                           !peers.is_ahead(node, static_cast<Round>(round_ - changed_at_));
    if (node != self_ && record.rounds_lost == 0 && had_heard &&
        record.named_at + rounds_to_repair_ < round_)
      record.blame += kBlamePerFailure;
  }
}

}  // namespace interpol
