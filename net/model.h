#pragma once

#include "formats/latency/latency_table.h"
#include "protocol/settings.h"
#include "protocol/wire/messages.h"
#include "support/random.h"

namespace interpol {

constexpr Time from_milliseconds(double milliseconds) {
  return Time(static_cast<int64_t>(milliseconds * 1e6));
}
constexpr double to_milliseconds(Time time) { return static_cast<double>(time.count()) / 1e6; }

/// Inclusive at both ends.
struct RoundRange {
  Round first = 0;
  Round last = UINT32_MAX;

  bool contains(Round round) const { return first <= round && round <= last; }
};

/// The round whose faults a message meets: its own. But an order that ends a fault from the next
/// round on must also free a table that waits in this one.
inline Round fault_round(const MessageHeader& header, const Feed& feed) {
  return std::max(header.round,
                  is_about_columns(header.type) && feed.is_open_ended() ? feed.rounds() : 0);
}

/// In these rounds, messages pass only within a group.
struct Partition {
  /// For each node.
  std::vector<uint32_t> group_of;
  RoundRange rounds;
};

/// In these rounds, messages from these nodes to those are lost. The other direction works.
struct Cut {
  NodeList from;
  NodeList to;
  RoundRange rounds;
};

/// One node's way to the network, in each direction. 0 is for no limit.
struct Rates {
  double uplink_mbps = 0;
  double downlink_mbps = 0;
};

Time time_to_pass(size_t bytes, double mbps);

/// The network that a scenario asks for. The default is a perfect one.
struct NetworkModel {
  Time latency{};
  /// Each message takes up to this much longer, uniformly.
  Time jitter{};
  /// For each node and any front, or empty if none has a limit.
  std::vector<Rates> rates;
  double loss = 0;
  /// Adds to `latency`. Node j is in region j modulo their number.
  LatencyTable table;
  std::vector<Partition> partitions;
  std::vector<Cut> cuts;
  /// What it sends is never lost, so that a node which is cut off still gets its inputs.
  std::optional<NodeId> front;

  bool drops(NodeId from, NodeId to, Round round) const;
  Time one_way(NodeId from, NodeId to) const;
  Time draw_delay(NodeId from, NodeId to, SeededRandom& random) const;
  Time longest_delay() const;
  bool limits_bandwidth() const { return !rates.empty(); }
  /// Through the slowest uplink or downlink.
  Time time_to_send(size_t bytes) const;
  /// How long TCP waits before it first sends a lost segment again.
  static Time retransmission_wait(Time one_way) {
    return 2 * one_way + std::chrono::milliseconds(200);
  }
};

}  // namespace interpol
