#pragma once

#include "nodes/adversaries/cheater.h"
#include "nodes/record/journal.h"

namespace interpol {

/// Makes a node of a standing cluster do what the operator has ordered.
class OrderFollower {
 public:
  OrderFollower(const Plan& plan, NodeId self, const Path& folder, Scripted& scripted,
                NetworkModel& network);

  /// An order is written before the round that it starts in is handed out, so this is called for
  /// each round.
  void look();

 private:
  NodeId self_;
  FaultTail tail_;
  Faults faults_;
  Scripted& scripted_;
  NetworkModel& network_;
};

}  // namespace interpol
