#pragma once

#include "nodes/scenario/plan.h"
#include "protocol/events.h"

namespace interpol {

/// Follows a node that waits for enough peers of a table. The node would wait for ever, so it is
/// the engine that knows when to stop it.
class StallWatch {
 public:
  void note(Time now, const Event& event) {
    if (const auto* waiting = std::get_if<Waiting>(&event)) {
      if (!quiet_since_) quiet_since_ = now;
      reached_ = std::max(reached_, waiting->round + waiting->timeouts);
    }
    if (const auto* start = std::get_if<RoundStarted>(&event))
      reached_ = std::max(reached_, start->round);
    if (std::holds_alternative<RoundFinished>(event) || std::holds_alternative<Arrived>(event))
      quiet_since_.reset();
  }

  /// A peer that is catching up may yet bring what is missing.
  void note_packet(Time now, ByteSpan packet) {
    if (quiet_since_ && peek(packet).type == MessageType::kShare) quiet_since_ = now;
  }

  /// For a packet from a front. A node that has finished the round has no timeouts of its own, so
  /// it counts those for which the front keeps asking.
  void note_front(Time now, ByteSpan packet, Time timeout) {
    const MessageHeader header = peek(packet);
    if (header.type != MessageType::kFetch) return;
    if (!asked_ || asked_->first != header.round) asked_ = {header.round, now};
    const auto timeouts = (now - asked_->second) / std::max<Time>(timeout, std::chrono::seconds(1));
    reached_ = std::max(reached_, header.round + static_cast<Round>(timeouts));
  }

  bool is_waiting() const { return quiet_since_.has_value(); }
  bool is_in_vain(Time now, const Plan& plan) const {
    return quiet_since_ && now - *quiet_since_ >= plan.longest_stall;
  }

  /// The round whose faults a packet meets. Faults last for rounds, and a round that they hold up
  /// would keep them for ever, so for asking again each timeout counts as one.
  Round round_of(const MessageHeader& header, const Feed& feed) const {
    return std::max(fault_round(header, feed), is_about_columns(header.type) ? reached_ : 0);
  }

 private:
  std::optional<Time> quiet_since_;
  /// The round that the front last fetched for, and since when.
  std::optional<std::pair<Round, Time>> asked_;
  Round reached_ = 0;
};

}  // namespace interpol
