#pragma once

#include <boost/container/flat_map.hpp>

#include "net/model.h"

namespace interpol {

/// Says when messages arrive, on virtual time. As over TCP, each link keeps its order and loss
/// shows only as delay.
///
/// A message takes a turn on its sender's uplink and one on its receiver's downlink, and has
/// arrived when both are over. Flows share a link, so neither turn waits for the other.
class SimulatedNetwork {
 public:
  struct Transit {
    /// When its first byte could be at the receiver.
    Time reaches;
    /// When its last would be, with no limit on the downlink.
    Time arrives;
  };

  SimulatedNetwork(const NetworkModel& model, size_t nodes, uint64_t seed);

  Transit send(Time now, NodeId from, NodeId to, size_t bytes);
  /// For the news that `from` has opened or closed the link.
  Transit signal(Time now, NodeId from, NodeId to);

  bool has_downlink(NodeId node) const { return rates_of(node).downlink_mbps > 0; }
  /// When it has arrived. A downlink's messages must be given in the order in which they reach it.
  Time receive(const Transit& transit, NodeId from, NodeId to, size_t bytes);

 private:
  Rates rates_of(NodeId node) const {
    return model_.limits_bandwidth() ? model_.rates[node] : Rates();
  }
  /// For each sender, the latest time on each link that it has used.
  using LinkTimes = std::vector<boost::container::flat_map<NodeId, Time>>;

  Time in_order(LinkTimes& latest, NodeId from, NodeId to, Time time) const;
  Transit in_order(NodeId from, NodeId to, Transit transit);
  Time draw_retransmissions(Time one_way, size_t bytes);

  const NetworkModel& model_;
  SeededRandom random_;
  std::vector<Time> uplink_free_;
  std::vector<Time> downlink_free_;
  LinkTimes last_reach_;
  LinkTimes last_arrival_;
};

}  // namespace interpol
