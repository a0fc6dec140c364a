#pragma once

#include "nodes/adversaries/cheater.h"
#include "nodes/engines/rendezvous.h"
#include "nodes/scenario/plan.h"

namespace interpol {

/// Makes a node of a standing cluster do what the operator has ordered.
class OrderFollower {
 public:
  OrderFollower(const Plan& plan, const Rendezvous& rendezvous, Actor& actor, NetworkModel& network)
      : plan_(plan), path_(rendezvous.faults_path()), actor_(actor), network_(network) {}

  /// An order is written before the round that it starts in is handed out, so this is called for
  /// each round.
  void look();

 private:
  const Plan& plan_;
  Path path_;
  Actor& actor_;
  NetworkModel& network_;
  std::tuple<ino_t, off_t, long> seen_;
};

}  // namespace interpol
