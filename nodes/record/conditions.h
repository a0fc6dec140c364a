#pragma once

#include "nodes/record/promises.h"
#include "nodes/scenario/churn.h"

// When each promise applies. All of this follows from the scenario, and nothing from what happened,
// so no cheater can talk a breach away. docs/reference/specification.md has the outline.
namespace interpol {

/// The nodes with a behaviour that can take effect in a run of so many rounds.
NodeList active_cheaters(const Scenario& scenario, size_t rounds);

/// A scenario's faults, without those that never take effect or that touch only cheaters.
struct Conditions {
  explicit Conditions(const Run& run);

  /// Empty if the clause applies.
  std::string why_not(Clause clause) const;

  const Scenario& scenario;
  const HarmTerms terms;
  /// It is a real standing cluster, or its front cheats, so no two nodes need run the same rounds.
  const bool is_standing;
  /// A real machine can hold any node up, and no scenario can say that it will not.
  const bool is_simulated;
  const size_t rounds;
  const NodeList cheaters;
  const std::vector<Absence> absences;
  /// The most seats that churn has out at once, with those whose nodes may still be catching up.
  const size_t most_away;
  /// The rounds of each partition and cut between honest nodes.
  std::vector<RoundRange> outages;
  /// Each of these can hold some nodes up for a timeout while others go on: all but one partition.
  size_t uneven_outages = 0;
  /// The last round that any fault touches. Empty if there is none, or one that never ends.
  std::optional<Round> end_of_faults;

  bool is_minority() const { return 2 * (cheaters.size() + most_away) < scenario.nodes; }
  /// Whether the seat's node may leave, or still be arriving, after `round`.
  bool churns_after(NodeId seat, Round round) const {
    return std::ranges::any_of(absences, [&](const Absence& each) {
      return each.seat == seat &&
             each.back.value_or(UINT32_MAX) + uint64_t{terms.rounds_to_arrive} >= round;
    });
  }
  /// Honest nodes hear each other well within the timeout.
  bool is_timely() const { return terms.has_short_delays && outages.empty(); }
  /// Whether every honest node is promised to keep up with its peers.
  bool is_in_step() const {
    return is_simulated && is_timely() && terms.is_even && is_minority() &&
           scenario.patience != Patience::kNone;
  }
  bool has_endless_outage() const {
    return std::ranges::any_of(outages,
                               [&](const RoundRange& outage) { return outage.last >= rounds; });
  }
};

}  // namespace interpol
