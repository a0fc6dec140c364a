#include "net/simulated_network.h"

namespace interpol {

SimulatedNetwork::SimulatedNetwork(const NetworkModel& model, size_t nodes, uint64_t seed)
    : model_(model),
      random_("network", {seed}),
      uplink_free_(nodes),
      last_arrival_(nodes * nodes) {}

Time SimulatedNetwork::in_order(NodeId from, NodeId to, Time time) {
  Time& last = last_arrival_[from * uplink_free_.size() + to];
  return last = std::max(last, time);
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

Time SimulatedNetwork::arrival(Time now, NodeId from, NodeId to, size_t bytes) {
  uplink_free_[from] = std::max(uplink_free_[from], now) + model_.time_to_send(bytes);
  const Time delay = model_.draw_delay(from, to, random_);
  return in_order(from, to, uplink_free_[from] + delay + draw_retransmissions(delay, bytes));
}

}  // namespace interpol
