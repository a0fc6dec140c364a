#pragma once

#include "nodes/record/judgement.h"
#include "nodes/scenario/churn.h"

// What became of seats whose nodes came and went.
namespace interpol {

/// For a node of the result.
OrderedJson lives_json(const NodeRecord& record);

/// Where the outputs begin that a seat owes: those of its last life, if that stayed to the end.
size_t first_output_owed(const Run& run, const std::vector<Absence>& absences, NodeId seat);

/// A sentence for each honest newcomer that got no state.
Names failures_to_join(const Run& run);

/// For each round of a coded job, how many more nodes could have been lost. It is negative where
/// too few were left.
std::vector<int> spare_nodes(const Run& run, const Judgement& judgement);

/// The report's figures of both, in the form of `WorkSpec::figures`. None unless some seat had
/// more than one life, or was left.
Json seat_figures(const Run& run, const Judgement& judgement, size_t step);

}  // namespace interpol
