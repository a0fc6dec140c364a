#include "net/simulated_network.h"

namespace interpol {

SimulatedNetwork::SimulatedNetwork(const NetworkModel& model, size_t nodes, uint64_t seed)
    : model_(model),
      random_("network", {seed}),
      uplink_free_(nodes),
      downlink_free_(nodes),
      last_reach_(nodes),
      last_arrival_(nodes) {}

Time SimulatedNetwork::in_order(LinkTimes& latest, NodeId from, NodeId to, Time time) const {
  // Messages that all take equally long keep their order by themselves.
  if (model_.jitter == Time() && model_.loss == 0 && !model_.limits_bandwidth()) return time;
  Time& last = latest[from][to];
  return last = std::max(last, time);
}

// Behind a downlink, the order of arrival is settled only by `receive`.
SimulatedNetwork::Transit SimulatedNetwork::in_order(NodeId from, NodeId to, Transit transit) {
  if (has_downlink(to)) return {in_order(last_reach_, from, to, transit.reaches), transit.arrives};
  return {transit.reaches, in_order(last_arrival_, from, to, transit.arrives)};
}

// Segments are sent again side by side, so the message waits for the unluckiest. Each wait doubles.
Time SimulatedNetwork::draw_retransmissions(Time one_way, size_t bytes) {
  constexpr size_t kSegmentBytes = 1448;
  constexpr int kMostRetries = 15;
  int worst = 0;
  for (size_t sent = 0; model_.loss > 0 && sent < bytes; sent += kSegmentBytes) {
    int retries = 0;
    while (retries < kMostRetries && random_.chance(model_.loss)) ++retries;
    worst = std::max(worst, retries);
  }
  return NetworkModel::retransmission_wait(one_way) * ((1 << worst) - 1);
}

SimulatedNetwork::Transit SimulatedNetwork::send(Time now, NodeId from, NodeId to, size_t bytes) {
  uplink_free_[from] =
      std::max(uplink_free_[from], now) + time_to_pass(bytes, rates_of(from).uplink_mbps);
  const Time delay = model_.draw_delay(from, to, random_);
  return in_order(from, to,
                  {now + delay, uplink_free_[from] + delay + draw_retransmissions(delay, bytes)});
}

SimulatedNetwork::Transit SimulatedNetwork::signal(Time now, NodeId from, NodeId to) {
  const Time then = now + model_.one_way(from, to);
  return in_order(from, to, {then, then});
}

Time SimulatedNetwork::receive(const Transit& transit, NodeId from, NodeId to, size_t bytes) {
  downlink_free_[to] = std::max(downlink_free_[to], transit.reaches) +
                       time_to_pass(bytes, rates_of(to).downlink_mbps);
  return in_order(last_arrival_, from, to, std::max(transit.arrives, downlink_free_[to]));
}

}  // namespace interpol
