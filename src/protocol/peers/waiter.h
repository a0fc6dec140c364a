#pragma once

#include "protocol/peers/arrivals.h"
#include "protocol/peers/peers.h"

namespace interpol {

/// How a keeper wants its node to wait for shares.
struct WaitPolicy {
  /// Whether a round needs the owners of its rows, and not just enough peers.
  bool needs_owners = false;
  /// The greatest `Lead` of the peers that shortens the wait. A node that can compute what it gives
  /// up on stops at once for a majority.
  Lead heeded_lead = Lead::kMajority;
  /// The node slows down for a peer that is from `most_lead` to `rounds_kept` rounds behind it.
  Round most_lead = 0;
  Round rounds_kept = 0;
};

/// Owns all of a node's waiting, and the one deadline that its engine wakes it for. Each `waits`
/// method returns true, and sets that deadline, if the node should go on waiting.
class Waiter {
 public:
  Waiter(const NodeSetup& setup, const Peers& peers)
      : allowance(setup.settings),
        arrivals(setup.settings, Arrivals::streaming_lead(setup.job)),
        settings_(setup.settings),
        peers_(peers) {}

  /// The time at which the node's current step began.
  Time now() const { return now_; }
  void begin_step(Time now) { now_ = now; }
  std::optional<Time> deadline() const { return deadline_; }
  void clear_deadline() { deadline_.reset(); }
  void handle_timeout(Time now) {
    if (deadline_ && now >= *deadline_) heard_until_ = now;
  }
  /// Every packet that had arrived by this time has been handed to the node.
  Time heard_until() const { return heard_until_; }

  bool waits_until(std::optional<Time> time) {
    if (time) deadline_ = time;
    return time > heard_until_;
  }

  bool waits_for_shares(const WaitPolicy& policy, bool has_enough) {
    if (has_enough)
      return !stragglers(policy).empty() && !peers_.has_majority_passed_round() &&
             waits_until(allowance.slow_end());
    if (peers_.anyone_owes(Debt::kShare) || peers_.anyone_owes(Debt::kEvidence)) {
      const Lead lead = policy.needs_owners ? peers_.lead() : Lead::kNobody;
      const Time deadline = allowance.deadline(std::min(lead, policy.heeded_lead));
      // Whatever its patience, a node that a majority has outrun must not be left behind.
      const bool is_outrun = lead == Lead::kMajority && policy.rounds_kept > 0;
      return waits_until(is_outrun ? std::min(deadline, allowance.slow_end()) : deadline);
    }
    return !peers_.has_majority_reached_round() && waits_until(allowance.earliest_lone_end());
  }

  /// The peers that the node slows down for. One that is arriving is waited for through
  /// `arrivals` instead.
  NodeList stragglers(const WaitPolicy& policy) const {
    if (policy.rounds_kept == 0) return {};
    NodeList trailing = peers_.trailing_by(policy.most_lead, policy.rounds_kept);
    std::erase_if(trailing, std::bind_front(&Arrivals::is_expected, &arrivals));
    return trailing;
  }

  /// Charges the allowance for the round. A node that only caught up was in step with nobody.
  void end_round(Time now, const WaitPolicy& policy, bool was_catching_up) {
    was_catching_up ? allowance.drift() : allowance.end_round(now, peers_.count_audible());
    if (stragglers(policy).empty()) allowance.note_full_speed();
  }

  /// A wait within a table's exchange.
  struct Wait {
    /// When an honest peer should have answered.
    Time due{};
    /// The round that a majority had reached when the wait began.
    Round majority_round = 0;
  };
  /// Begins to wait for something that takes so many hops, in an exchange of so many buckets.
  Wait begin_wait(int hops, size_t buckets) const {
    return {now_ + hops * hop(buckets), peers_.majority_round()};
  }
  /// Returns when to give up. The allowance adds nothing once a majority has gone on meanwhile, or
  /// a cheater could hold the node until its peers had forgotten the round.
  Time deadline_of(const Wait& wait, Round majority_round) const {
    return wait.due + (majority_round > wait.majority_round + 2 ? Time() : allowance.left() / 2);
  }
  /// Charges the allowance for what such an exchange waited beyond a request and its answer.
  void end_exchange(Time waited, size_t buckets) {
    allowance.spend(std::max(waited - 2 * hop(buckets), waited > Time() ? -hop(0) : Time()));
  }

  void begin_closing(Time now) { closing_ends_ = now + timeout_; }
  /// Adds time for farewells, since a peer that began closing later may still wait for another.
  void begin_parting(Time now) { closing_ends_ = std::max(now, closing_ends_) + timeout_ / 2; }
  /// Adds time after a checked proof, since more may follow. Each renewal costs a cheater its seat.
  void renew_parting(Time now) { closing_ends_ = std::max(closing_ends_, now + timeout_ / 2); }
  bool waits_in_closing(Debt debt) {
    return peers_.anyone_owes(debt) && waits_until(closing_ends_);
  }

  /// The node tells these two what it sees.
  Allowance allowance;
  Arrivals arrivals;

 private:
  Time hop(size_t buckets) const {
    return std::max(allowance.usual(),
                    settings_.delay + static_cast<Time::rep>(buckets) * settings_.bucket_delay);
  }

  const Settings& settings_;
  const Time timeout_ = settings_.timeout;
  const Peers& peers_;
  std::optional<Time> deadline_;
  Time now_{};
  Time heard_until_{-1};
  Time closing_ends_{};
};

}  // namespace interpol
