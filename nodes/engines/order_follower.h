#pragma once

#include "net/mesh.h"
#include "nodes/engines/fault_timeline.h"
#include "nodes/record/journal.h"

namespace interpol {

/// The operator's orders reach a node as the text of the front's journal of faults. This sends
/// `text`, which starts at `offset` in that, in pieces short enough for any link.
void send_orders(Mesh& mesh, NodeId to, uint64_t offset, std::string_view text);

/// Enters the operator's orders in the timeline of one node of a standing cluster.
class OrderFollower {
 public:
  OrderFollower(const Plan& plan, const Life& life, const Path& folder, FaultTimeline& timeline);

  /// The front sends an order before it hands out the round that the order starts in, and sends all
  /// of them again on each new link.
  void take(ByteSpan packet);

 private:
  void follow_script(Round first_round);

  NodeId self_;
  const bool is_by_order_;
  /// The round from which the latest order to restart this seat holds.
  Round restarted_in_ = 0;
  uint64_t received_ = 0;
  FaultReader reader_;
  Faults faults_;
  FaultTimeline& timeline_;
};

}  // namespace interpol
