#pragma once

#include <optional>
#include <vector>

#include "protocol/settings.h"

namespace interpol {

/// Who is two rounds or more ahead of a node.
enum class Lead : uint8_t { kNobody, kSomeMember, kMajority };

/// How long a node waits in a round. Giving up is always safe, so this decides only speed.
///
/// Waiting for a majority is free, since that needs no cheater. All other waiting is *lag*, and is
/// paid from one allowance for all peers, which refills as fast as time without lag passes. Shares
/// tell their sender's lag, so that waiting for a peer who waited for a cheater is lag too.
/// Otherwise cheaters could spend each honest node's allowance in turn.
class Allowance {
 public:
  explicit Allowance(const Settings& settings);

  /// How much later this node is than it would be had nobody waited for more than a majority.
  Time lag() const { return lag_; }

  void begin_round(Time now);
  /// `favours` is the part of the node's computing that only peers' views needed. It is paid for
  /// like waiting.
  void end_serving(Time now, double favours);
  /// The node's own share has gone.
  void begin_waiting(Time now) { sent_ = now; }
  /// For every share, even a late one.
  void note_lag(NodeId peer, Time lag) { told_lags_[peer] = lag; }
  /// For a share of the open round.
  void hear_share(Time arrived, Time senders_lag);
  void note_majority(Time now);
  /// `peers` is how many could have been heard.
  void end_round(Time now, size_t peers);
  /// No peer is far behind, so the usual round is now what `slow_end` goes by. Rounds that were
  /// slowed must not count, or each would make the next one slower.
  void note_full_speed() { unslowed_ = usual_.value_or(Time()); }
  /// Ends a round in which the node was not in step with a majority, so that lag means nothing.
  void drift();

  /// This machine kept the node from running for so long. Its peers suffer the same, and no message
  /// can cause it.
  void credit_stall(Time stall);

  /// The node has had no round to do for so long.
  void rest(Time idle) { refill(idle); }

  /// Pays for waiting that no share's deadline covered.
  void spend(Time lag) { refill(-lag); }
  Time left() const { return left_; }
  /// How long a round takes without lag, or zero if that is not known yet.
  Time usual() const { return usual_.value_or(Time()); }

  bool is_waiting() const { return sent_.has_value(); }
  /// For the shares that are still owed. A node that others have outrun spends little: it would
  /// fall far behind, with cheaters choosing which rows it then lacks. One peer's word is enough
  /// for that, since any cheater can use up the allowance anyway.
  Time deadline(Lead lead) const;
  /// A round that no majority has reached lasts until then, so that a node that is cut off does not
  /// run ahead for good.
  Time earliest_lone_end() const;
  /// A round that lasts until then is slower than one that has to ask peers for what it lacks.
  Time slow_end() const;

 private:
  void refill(Time amount);
  Time least_round() const;
  Time lag_told_by(size_t peers) const;

  const Settings& settings_;
  /// From nothing to half a timeout.
  Time left_;
  /// It is not negative.
  Time lag_{};
  /// What a round takes without lag.
  std::optional<Time> usual_;
  /// Stands in for that until a majority has been heard.
  Time guess_;
  Time unslowed_{};
  /// The lag was not measured in the last round, so it may have drifted from the peers'.
  bool is_adrift_ = false;
  std::vector<Time> told_lags_;

  Time began_{};
  Time favours_{};
  std::optional<Time> sent_;
  std::optional<Time> majority_at_;
  /// When each share would have come without lag.
  std::vector<Time> prompt_arrivals_;
};

}  // namespace interpol
