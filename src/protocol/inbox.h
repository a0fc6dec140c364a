#pragma once

#include <algorithm>
#include <vector>

#include "protocol/messages.h"

namespace interpol {

/// One peer's unread packets, by round and then by arrival. When it is full the earliest go: a node
/// that far behind needs the newest ones to catch up.
class Inbox {
 public:
  struct Limits {
    size_t packets = 0;
    size_t bytes = 0;
  };

  void push(Round round, Packet packet, const Limits& limits) {
    bytes_ += packet->size();
    const auto place = std::ranges::upper_bound(entries_, round, {}, &Entry::round);
    entries_.insert(place, {round, std::move(packet)});
    while (entries_.size() > limits.packets || bytes_ > limits.bytes) pop();
  }

  std::optional<Round> first_round() const {
    return entries_.empty() ? std::nullopt : std::optional(entries_.front().round);
  }

  /// The inbox must not be empty.
  Packet pop() {
    Packet packet = std::move(entries_.front().packet);
    entries_.erase(entries_.begin());
    bytes_ -= packet->size();
    return packet;
  }

 private:
  struct Entry {
    Round round;
    Packet packet;
  };

  std::vector<Entry> entries_;
  size_t bytes_ = 0;
};

}  // namespace interpol
