#pragma once

#include "net/model.h"

namespace interpol {

/// Says when messages arrive, on virtual time. As over TCP, each link keeps its order and loss
/// shows only as delay.
class SimulatedNetwork {
 public:
  SimulatedNetwork(const NetworkModel& model, size_t nodes, uint64_t seed);

  Time arrival(Time now, NodeId from, NodeId to, size_t bytes);
  /// When `to` sees that `from` has closed the link.
  Time closure(Time now, NodeId from, NodeId to) {
    return in_order(from, to, now + model_.one_way(from, to));
  }

 private:
  Time in_order(NodeId from, NodeId to, Time time);
  Time draw_retransmissions(Time one_way, size_t bytes);

  const NetworkModel& model_;
  SeededRandom random_;
  std::vector<Time> uplink_free_;
  std::vector<Time> last_arrival_;
};

}  // namespace interpol
