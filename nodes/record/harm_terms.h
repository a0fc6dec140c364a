#pragma once

#include "nodes/scenario/plan.h"

namespace interpol {

enum class Measure : uint8_t { kWork, kTraffic, kTime, kStorage };

inline const Names kMeasureNames{"work", "traffic", "time", "storage"};
inline const std::string& name_of(Measure measure) {
  return kMeasureNames[static_cast<size_t>(measure)];
}

// The bounds of docs/reference/specification.md. The protocol has numbers of its own, and the
// checker must not import them: a change there could then loosen the check unnoticed.

/// For how many rounds a table's peer may be in trouble, or behind, and still be helped.
constexpr Round kRoundsOfTrouble = 64;
constexpr size_t most_rounds_on_probation(size_t nodes) { return 4 * nodes + 16; }

/// What one node spends in the rounds.
struct Cost {
  /// Multiplications.
  double work = 0;
  /// Bytes sent.
  double traffic = 0;
  /// Until its last output.
  double time_ms = 0;
  /// The most bytes that it ever held.
  double storage = 0;

  double operator[](Measure measure) const {
    return std::array{work, traffic, time_ms, storage}.at(static_cast<size_t>(measure));
  }
};

/// What a run's costs are held against, and which conditions of the promises its scenario meets.
struct HarmTerms {
  /// The highest of any honest node when the cheaters are crashed from the start, if that was run.
  std::optional<Cost> control;
  /// The most that it can cost, once, to find a liar and to pass the proof to everyone.
  Cost eviction;
  /// What each cheater can add in a whole run: by failing in the largest round, by owning one of
  /// very few rows, or by needing as much of a table as an honest peer in trouble would.
  Cost repair;
  /// Under `relay`, the most work and traffic of all rounds together, which need no control.
  std::optional<Cost> ceiling;
  /// How many times more work the largest round is than the smallest.
  double unevenness = 1;
  /// From the round in which a seat is filled until its node is a member again.
  Round rounds_to_arrive = 0;
  double timeout_ms = 0;
  double multiplication_ns = 0;
  /// Where it is not cut, the network delivers well within the timeout.
  bool has_short_delays = false;
  /// No honest node or link is much slower than the others.
  bool is_even = false;
  /// Checking and messages cost little beside computing all of Δz.
  bool is_large = false;
  bool has_cheap_messages = false;
  /// Decoding, whose cost depends on which shares come first, costs less than a share does.
  bool has_cheap_decoding = false;
  /// A worker keeps every round of the run, so no order of requests makes it compute one twice.
  bool workers_keep_all = true;
  /// Under `relay`, every honest node has an honest source for each group's segment, and at each
  /// level at least half of its first sources are honest.
  bool has_honest_sources = true;
  bool has_honest_majorities = true;
};

/// All but the control.
HarmTerms harm_terms_of(const Plan& plan);
/// Sets the terms that differ under `relay`.
void add_relaying_terms(const Plan& plan, const Job& job, HarmTerms& terms);

}  // namespace interpol
