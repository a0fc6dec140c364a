#pragma once

#include <algorithm>
#include <queue>

#include "protocol/settings.h"
#include "protocol/wire/messages.h"

namespace interpol {

struct Scheduled {
  /// At one time, a node hears all its news before it acts.
  enum class Kind : uint8_t { kPacket, kLinkUp, kLinkDown, kWake, kAlarm };

  Time time{};
  Kind kind = Kind::kWake;
  NodeId node = 0;
  NodeId from = 0;
  Packet packet = nullptr;
  /// Of the sender.
  unsigned life = 0;
  /// Set while it has yet to pass the receiver's downlink, and is then when it would arrive
  /// without.
  std::optional<Time> unhindered = std::nullopt;
};

/// The simulator's future, in order of time and then of being added.
///
/// A round has n² messages in flight but only n broadcasts, so the heap holds just the next of
/// each.
class Agenda {
 public:
  void add(Scheduled item) {
    const size_t slot = take_slot();
    bursts_[slot].push_back(std::move(item));
    enter(slot, ++added_);
  }

  void add_all(std::vector<Scheduled> burst) {
    if (burst.empty()) return;
    std::ranges::stable_sort(burst, {}, &Scheduled::time);
    std::ranges::reverse(burst);
    const size_t slot = take_slot();
    bursts_[slot] = std::move(burst);
    enter(slot, ++added_);
  }

  bool is_empty() const { return heads_.empty(); }

  Scheduled take_next() {
    const Head head = heads_.top();
    heads_.pop();
    std::vector<Scheduled>& burst = bursts_[head.slot];
    Scheduled next = std::move(burst.back());
    burst.pop_back();
    if (burst.empty() && burst.capacity() > 1) burst = std::vector<Scheduled>();
    burst.empty() ? free_slots_.push_back(head.slot) : enter(head.slot, head.rank & ~kActs);
    return next;
  }

 private:
  static constexpr uint64_t kActs = uint64_t{1} << 63;

  struct Head {
    Time time;
    uint64_t rank;
    size_t slot;
    auto operator<=>(const Head&) const = default;
  };

  size_t take_slot() {
    if (free_slots_.empty()) {
      bursts_.emplace_back();
      return bursts_.size() - 1;
    }
    const size_t slot = free_slots_.back();
    free_slots_.pop_back();
    return slot;
  }

  void enter(size_t slot, uint64_t number) {
    const Scheduled& first = bursts_[slot].back();
    heads_.push({first.time, first.kind >= Scheduled::Kind::kWake ? number | kActs : number, slot});
  }

  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads_;
  /// Each with its next item last.
  std::vector<std::vector<Scheduled>> bursts_;
  std::vector<size_t> free_slots_;
  uint64_t added_ = 0;
};

}  // namespace interpol
