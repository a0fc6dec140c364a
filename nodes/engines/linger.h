#pragma once

#include <set>

#include "nodes/scenario/plan.h"

namespace interpol {

/// Keeps a table's node answering after its last round, since an honest peer that is behind has no
/// other source for its buckets.
class Linger {
 public:
  Linger(const Plan& plan, NodeId self) : plan_(plan), self_(self) {
    for (NodeId peer = 0; peer < plan.settings.nodes(); ++peer) note_link(peer, true);
  }

  void note_link(NodeId peer, bool is_up) {
    unfinished_.erase(peer);
    if (is_up && peer != self_ && plan_.scenario.is_honest(peer)) unfinished_.insert(peer);
  }

  void note_packet(Time now, NodeId from, MessageType type) {
    if (type == MessageType::kFinished) unfinished_.erase(from);
    if (until_ && unfinished_.contains(from)) until_ = std::min(now + plan_.longest_stall, limit_);
  }

  /// Returns false once every such peer has finished, or all have been quiet for too long.
  bool goes_on(Time now) {
    if (!until_) {
      until_ = now + plan_.longest_stall;
      limit_ = now + Table::kRoundsKept * plan_.longest_stall;
    }
    return !unfinished_.empty() && now < *until_;
  }
  std::optional<Time> until() const { return until_; }

 private:
  const Plan& plan_;
  NodeId self_;
  /// The honest peers that are linked and have not said that they are finished.
  std::set<NodeId> unfinished_;
  /// Empty until the node has begun to linger. No peer can put it off past `limit_`.
  std::optional<Time> until_;
  Time limit_{};
};

}  // namespace interpol
