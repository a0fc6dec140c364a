#pragma once

#include "net/model.h"
#include "protocol/events.h"

namespace interpol {

/// Measures how long a node has waited for enough peers of a table, with no sign of progress.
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

  /// Counts a share as progress, since a peer that is catching up may yet bring what is missing.
  void note_packet(Time now, const MessageHeader& header) {
    if (quiet_since_ && header.type == MessageType::kShare) quiet_since_ = now;
  }

  /// Counts a further exchange, or a chunk of the state, as progress too.
  void note_work(Time now, uint64_t columns) {
    if (std::exchange(columns_, columns) != columns && quiet_since_) quiet_since_ = now;
  }

  /// A fault's rounds are over for this node once its own share, or an honest peer's, says so.
  void note_honest_packet(const MessageHeader& header) {
    if (header.type == MessageType::kShare || header.type == MessageType::kFinished)
      reached_ = std::max(reached_, header.round);
  }

  /// Takes a packet from the front. A node that has finished the round has no timeouts of its own,
  /// so it counts those for which the front keeps asking.
  void note_front(Time now, const MessageHeader& header, Time timeout) {
    if (header.type != MessageType::kFetch) return;
    if (!asked_ || asked_->first != header.round) asked_ = {header.round, now};
    const auto timeouts = (now - asked_->second) / std::max<Time>(timeout, std::chrono::seconds(1));
    reached_ = std::max(reached_, header.round + static_cast<Round>(timeouts));
  }

  bool is_waiting() const { return quiet_since_.has_value(); }
  bool has_been_quiet_for(Time length, Time now) const {
    return now - quiet_since_.value_or(now) >= length;
  }

  /// Returns the round whose faults a packet meets. Faults last for rounds, and a round that they
  /// hold up would keep them for ever. So for a packet that asks again, each timeout is a round.
  Round fault_round_of(const MessageHeader& header, const Feed& feed) const {
    return std::max(fault_round(header, feed), is_about_columns(header.type) ? reached_ : 0);
  }

 private:
  std::optional<Time> quiet_since_;
  /// The round that the front last fetched for, and since when.
  std::optional<std::pair<Round, Time>> asked_;
  Round reached_ = 0;
  uint64_t columns_ = 0;
};

}  // namespace interpol
