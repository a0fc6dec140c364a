#include "net/model.h"

#include <algorithm>

namespace interpol {

bool NetworkModel::drops(NodeId from, NodeId to, Round round) const {
  if (from == front) return false;
  const auto separates = [&](const Partition& partition) {
    return partition.rounds.contains(round) && partition.group_of[from] != partition.group_of[to];
  };
  const auto severs = [&](const Cut& cut) {
    return cut.rounds.contains(round) && std::ranges::binary_search(cut.from, from) &&
           std::ranges::binary_search(cut.to, to);
  };
  return std::ranges::any_of(partitions, separates) || std::ranges::any_of(cuts, severs);
}

Time NetworkModel::one_way(NodeId from, NodeId to) const {
  const size_t regions = table.regions.size();
  return regions == 0
             ? latency
             : latency + from_milliseconds(table.round_trips_ms[from % regions][to % regions] / 2);
}

Time NetworkModel::draw_delay(NodeId from, NodeId to, SeededRandom& random) const {
  return one_way(from, to) + Time(jitter.count() == 0 ? 0 : random.below(jitter.count() + 1));
}

Time NetworkModel::longest_delay() const {
  double longest_trip_ms = 0;
  for (const auto& row : table.round_trips_ms)
    longest_trip_ms = std::max(longest_trip_ms, std::ranges::max(row));
  return latency + jitter + from_milliseconds(longest_trip_ms / 2);
}

Time NetworkModel::time_to_send(size_t bytes) const {
  Time longest{};
  for (const Rates& each : rates)
    longest = std::max(
        {longest, time_to_pass(bytes, each.uplink_mbps), time_to_pass(bytes, each.downlink_mbps)});
  return longest;
}

Time time_to_pass(size_t bytes, double mbps) {
  return mbps == 0 ? Time() : from_milliseconds(static_cast<double>(bytes) * 8 / mbps / 1000);
}

}  // namespace interpol
