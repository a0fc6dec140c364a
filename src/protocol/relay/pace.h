#pragma once

#include "protocol/settings.h"

namespace interpol::relay {

/// How long a relaying node waits at each level. Giving up is always safe, so this decides only
/// speed and work.
///
/// Asking one more source costs two messages, so the node does that after a short *tick*.
/// Computing the segment of a whole group costs far more, so the node does that only at a deadline
/// by which every honest source has had to finish the level below.
class Pace {
 public:
  /// The times of the open level.
  struct Times {
    Time began;
    Time tick;
    /// When to ask all sources that are left, and when to stop waiting for them.
    Time last_call;
    Time deadline;
  };

  Pace(const Settings& settings, size_t levels) : settings_(settings), levels_(levels) {
    for (Level& level : levels_) level.lengths.fill(settings.timeout / 128);
  }

  /// This machine kept the node from running for so long. Its peers suffer the same.
  void note_stall(Time stall) { stall_ += stall; }
  /// How much longer than the scenario says a peer may take on a machine that is so busy.
  Time slack() const { return kStallWeight * std::max(stall_, last_stall_); }

  void begin_round(Round round, Time now) {
    round_ = round;
    round_began_ = now;
    last_stall_ = std::exchange(stall_, {});
    for (Level& level : levels_) level.last_due = std::exchange(level.due, Time::max());
  }

  /// The clock starts once the node has sent its own part, so its computing takes no peer's time.
  void begin_level(size_t level, Time now) {
    if (level == 0) serving_ = now - round_began_;
    level_ = level;
    level_began_ = now;
    is_measured_ = false;
  }

  /// Half of the segments that the level needs from peers are in. A minority cannot delay that.
  void note_half(Time now) {
    if (!std::exchange(is_measured_, true)) levels_[level_].add(now - level_began_);
  }
  /// No peer was heard for a whole tick, so the network may be slower than it has seemed.
  void note_silence(Time tick) { note_half(level_began_ + 2 * tick); }

  /// Returns the times as they now stand. A share that comes after the first tick is not timely.
  Times times() {
    const Time timeout = settings_.timeout;
    Level& open = levels_[level_];
    const Time measured = std::min(2 * std::max(open.usual(), serving_), timeout / kTicksInTimeout);
    const Time tick = std::min(std::max(measured, 2 * settings_.delay), timeout) + slack();
    const auto level = static_cast<Time::rep>(level_);
    const Time deadline = std::max(round_began_ + level * timeout, level_began_ + timeout) +
                          level * Time::rep{GroupTree::kBlockSources} * slack();
    // A source may have had to wait at the levels below, even if this node has not.
    const Time began = std::max(level_began_, round_began_ + level * settings_.delay);
    open.due = began + tick;
    return {began, tick, deadline - timeout / 2, deadline};
  }

  bool is_timely(Round round, size_t level, Time arrived) const {
    return round + 1 >= round_ &&
           arrived <= (round < round_ ? levels_[level].last_due : levels_[level].due);
  }

  /// Asking all sources of a block in turn then takes at most half a timeout.
  static constexpr int kTicksInTimeout = 2 * GroupTree::kBlockSources;

 private:
  static constexpr int kStallWeight = 2;

  struct Level {
    void add(Time length) {
      std::shift_right(lengths.begin(), lengths.end(), 1);
      lengths.front() = length;
    }
    /// The median, so that the few slow rounds in which cheaters are found lengthen no tick.
    Time usual() const {
      auto sorted = lengths;
      std::ranges::sort(sorted);
      return sorted[sorted.size() / 2];
    }

    /// How long the level took until half its segments were in, in the latest rounds.
    std::array<Time, 7> lengths{};
    /// The first tick in the open round and in the one before.
    Time due = Time::max();
    Time last_due = Time::max();
  };

  const Settings& settings_;
  std::vector<Level> levels_;
  Round round_ = 0;
  Time round_began_{};
  /// How long the node took to compute its blocks in this round.
  Time serving_{};
  size_t level_ = 0;
  Time level_began_{};
  bool is_measured_ = false;
  /// In this round and the last.
  Time stall_{};
  Time last_stall_{};
};

}  // namespace interpol::relay
