#pragma once

#include "nodes/record/judgement.h"
#include "nodes/scenario/churn.h"

// What became of seats whose nodes came and went.
namespace interpol {

/// Tells which round the cluster was in at any time of a run.
class RunClock {
 public:
  RunClock(const Run& run, const Judgement& judgement);

  /// When the first honest node finished that round, or `Time::max()` if none did.
  Time end_of(size_t round) const { return round < ends_.size() ? ends_[round] : Time::max(); }
  /// The round after the last one that an honest node had finished by then.
  Round round_at(Time time) const;

 private:
  std::vector<Time> ends_;
};

/// A later life of a seat, as its own node recorded it.
struct Entrance {
  Entered event;
  /// The round that the cluster was in.
  Round round = 0;
};
std::vector<Entrance> entrances_of(const NodeRecord& record, const RunClock& clock);

/// For a node of the result.
OrderedJson lives_json(const NodeRecord& record, const RunClock& clock);

/// For each seat, where the outputs begin that its last life owes, if that stayed to the end.
std::vector<size_t> first_outputs_owed(const Run& run);

/// A sentence for each life of an honest seat that got no state, or that left without having done
/// its rounds.
Names failures_to_join(const Run& run);

/// For each round of a coded job, how many more nodes could have been lost. It is negative where
/// too few were left.
std::vector<int> spare_nodes(const Run& run, const Judgement& judgement);

/// The report's figures of both, in the form of `WorkSpec::figures`. None unless some seat had
/// more than one life, or was left.
Json seat_figures(const Run& run, const Judgement& judgement, size_t step);

}  // namespace interpol
