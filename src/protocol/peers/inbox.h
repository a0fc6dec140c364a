#pragma once

#include <algorithm>
#include <vector>

#include "protocol/wire/messages.h"
#include "support/invariant.h"

namespace interpol {

/// One peer's unread packets, by round and then by arrival. When it is full the earliest go, since
/// a node that far behind needs the newest ones to catch up. Packets that are sent only once stay.
class Inbox {
 public:
  struct Limits {
    size_t packets = 0;
    size_t bytes = 0;
  };

  struct Entry {
    MessageHeader header;
    Time arrived;
    Packet packet;
  };

  void push(Entry entry, const Limits& limits) {
    count(entry, 1);
    const auto place = std::ranges::upper_bound(entries_, entry.header.round, {}, round_of);
    entries_.insert(place, std::move(entry));
    while (packets_ > limits.packets || bytes_ > limits.bytes)
      take(std::ranges::find_if(entries_, may_go));
  }

  std::optional<Round> first_round() const {
    return entries_.empty() ? std::nullopt : std::optional(round_of(entries_.front()));
  }

  bool has_share(Round round) const {
    return std::any_of(std::ranges::lower_bound(entries_, round, {}, round_of),
                       std::ranges::upper_bound(entries_, round, {}, round_of),
                       [](const Entry& entry) { return entry.header.type == MessageType::kShare; });
  }

  /// The inbox must not be empty.
  Entry pop() { return take(entries_.begin()); }

 private:
  static Round round_of(const Entry& entry) { return entry.header.round; }
  static bool may_go(const Entry& entry) { return !is_sent_once(entry.header.type); }

  void count(const Entry& entry, int change) {
    if (!may_go(entry)) return;
    packets_ += change;
    bytes_ += change * static_cast<ptrdiff_t>(entry.packet->size());
  }

  Entry take(std::vector<Entry>::iterator place) {
    Entry entry = std::move(*place);
    entries_.erase(place);
    count(entry, -1);
    invariant(packets_ <= entries_.size() && (packets_ > 0 || bytes_ == 0),
              "an inbox counts what it holds");
    return entry;
  }

  /// Their rounds ascend.
  std::vector<Entry> entries_;
  /// Of those that may go. Both are within the limits of the last `push`.
  size_t packets_ = 0;
  size_t bytes_ = 0;
};

}  // namespace interpol
