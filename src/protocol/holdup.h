#pragma once

#include <algorithm>
#include <optional>

#include "protocol/settings.h"

namespace interpol {

/// What a node is waiting for.
struct Awaited {
  enum class Cause : uint8_t {
    kPeers,          ///< Shares or columns, from no peer in particular.
    kShares,         ///< The shares of `peers`.
    kEvidence,       ///< Proofs that `peers` have announced.
    kBuckets,        ///< Buckets that `peers` own, from them or from their stand-ins.
    kTooFewPeers,    ///< K right columns of a stripe. Those of `peers` have not come.
    kTrailingPeers,  ///< `peers` are rounds behind, and the node slows down for them.
    kArrivals,       ///< `peers` are joining, and the node holds the next round back for them.
    kCatchingUp,     ///< What the node has missed, since a majority is in a later round.
    kOtherGroups,    ///< Under `relay`, the segments of sibling groups.
  };

  bool operator==(const Awaited&) const = default;

  Cause cause = Cause::kPeers;
  NodeList peers = {};
};

/// How a node waited in one round. The rest of the round's time was the node's own work.
struct Holdup {
  /// All of the waiting, and the part of it that came before the round began.
  Time waited{};
  Time before_round{};
  /// What the node waited for longest, and for how long.
  Awaited longest = {};
  Time longest_time{};
  /// The peers that were joining during the round, and that the others had to serve as well.
  NodeList arriving = {};
};

/// Measures a node's `Holdup` in each round. A *stage* is a stretch of waiting in which the node
/// waits for the same thing, however often packets wake it.
class HoldupMeter {
 public:
  void begin_round(Time now) {
    if (!began_) began_ = now;
    holdup_.before_round = holdup_.waited;
  }

  /// The node has nothing to do. `stage` is any number that changes when the stage does.
  void pause(Time now, int64_t stage) {
    if (!began_) began_ = now;
    if (std::exchange(stage_, stage) != stage) unassigned_ = {};
    paused_at_ = now;
  }

  /// Call this before the node reads any packet. `ask` returns what the node was waiting for.
  /// Asking may look at every peer, so a stage that is a small part of the round is not asked
  /// about.
  template <class Ask>
  void resume(Time now, const Ask& ask) {
    constexpr int kLeastPart = 16;
    if (!paused_at_) return;
    const Time waited = now - *std::exchange(paused_at_, std::nullopt);
    holdup_.waited += waited;
    unassigned_ += waited;
    if (unassigned_ * kLeastPart <= now - began_.value_or(now)) return;
    Awaited awaited = ask();
    auto same = std::ranges::find(waits_, awaited, &Wait::awaited);
    if (same == waits_.end()) same = waits_.insert(same, {std::move(awaited), {}});
    same->time += std::exchange(unassigned_, {});
  }

  Holdup end_round() {
    if (!waits_.empty()) {
      Wait& longest = *std::ranges::max_element(waits_, {}, &Wait::time);
      holdup_.longest = std::move(longest.awaited);
      holdup_.longest_time = longest.time;
    }
    return std::move(std::exchange(*this, {}).holdup_);
  }

 private:
  struct Wait {
    Awaited awaited;
    Time time;
  };

  Holdup holdup_;
  /// No two are for the same thing.
  std::vector<Wait> waits_;
  std::optional<Time> began_;
  std::optional<Time> paused_at_;
  int64_t stage_ = 0;
  /// The time of the open stage that is in none of `waits_` yet.
  Time unassigned_{};
};

}  // namespace interpol
