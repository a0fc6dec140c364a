#pragma once

#include <algorithm>
#include <functional>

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
    if (!std::ranges::is_sorted(burst, {}, &Scheduled::time))
      std::ranges::stable_sort(burst, {}, &Scheduled::time);
    std::ranges::reverse(burst);
    const size_t slot = take_slot();
    bursts_[slot] = std::move(burst);
    enter(slot, ++added_);
  }

  bool is_empty() const { return heads_.empty(); }

  Scheduled take_next() {
    const Head head = heads_.front();
    std::vector<Scheduled>& burst = bursts_[head.slot];
    Scheduled next = std::move(burst.back());
    burst.pop_back();
    if (burst.empty() && burst.capacity() > 1) burst = std::vector<Scheduled>();
    if (!burst.empty()) {
      // Hundreds of bursts take turns, which is more streams than a processor follows by itself.
      if (burst.size() > 1) __builtin_prefetch(&burst[burst.size() - 2]);
      replace_first(head_of(head.slot, head.rank & ~kActs));
      return next;
    }
    free_slots_.push_back(head.slot);
    std::ranges::pop_heap(heads_, std::greater<>());
    heads_.pop_back();
    return next;
  }

 private:
  static constexpr uint64_t kActs = uint64_t{1} << 63;

  struct Head {
    Time time;
    uint64_t rank;
    size_t slot;

    /// No two have one rank. As one number, they are compared with no branch.
    __uint128_t key() const { return static_cast<__uint128_t>(time.count()) << 64 | rank; }
    bool operator>(const Head& other) const { return key() > other.key(); }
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

  Head head_of(size_t slot, uint64_t number) const {
    const Scheduled& first = bursts_[slot].back();
    return {first.time, first.kind >= Scheduled::Kind::kWake ? number | kActs : number, slot};
  }

  void enter(size_t slot, uint64_t number) {
    heads_.push_back(head_of(slot, number));
    std::ranges::push_heap(heads_, std::greater<>());
  }

  // This is a pop and a push in one pass.
  void replace_first(const Head head) {
    size_t place = 0;
    for (size_t child = 1; child < heads_.size(); child = 2 * place + 1) {
      child += child + 1 < heads_.size() && heads_[child] > heads_[child + 1] ? 1 : 0;
      if (heads_[child] > head) break;
      heads_[place] = heads_[child];
      place = child;
    }
    heads_[place] = head;
  }

  /// A heap, with the earliest first.
  std::vector<Head> heads_;
  /// Each with its next item last.
  std::vector<std::vector<Scheduled>> bursts_;
  std::vector<size_t> free_slots_;
  uint64_t added_ = 0;
};

}  // namespace interpol
