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
    if (std::holds_alternative<RoundFinished>(event)) quiet_since_.reset();
  }

  /// A peer that is catching up may yet bring what is missing.
  void note_packet(Time now, ByteSpan packet) {
    if (quiet_since_ && peek(packet).value_or(MessageHeader{}).type == MessageType::kShare)
      quiet_since_ = now;
  }

  bool is_waiting() const { return quiet_since_.has_value(); }
  bool is_in_vain(Time now, const Plan& plan) const {
    return quiet_since_ && now - *quiet_since_ >= plan.longest_stall;
  }

  /// The round whose faults a packet meets. Faults last for rounds, and a round that they hold up
  /// would keep them for ever, so for asking again each timeout counts as one.
  std::optional<Round> round_of(ByteSpan packet, const Feed& feed) const {
    const std::optional<MessageHeader> header = peek(packet);
    if (!header) return std::nullopt;
    return std::max(fault_round(*header, feed), is_about_columns(header->type) ? reached_ : 0);
  }

 private:
  std::optional<Time> quiet_since_;
  Round reached_ = 0;
};

}  // namespace interpol
