#pragma once

#include <map>

#include "nodes/record/promises.h"
#include "nodes/scenario/churn.h"

namespace interpol {

/// One node, as the honest nodes that evicted it saw it.
struct Eviction {
  NodeId node = 0;
  Round first_round = 0;
  Round last_round = 0;
  size_t evicted_by = 0;
  /// That of the first to evict it.
  Offence offence;
};

struct Breach {
  /// Empty for one of the scenario's own expectations.
  std::optional<Promise> promise;
  std::string detail;
};

/// What a run came to. It counts honest verifiers only.
struct Judgement {
  NodeList honest;
  std::vector<Absence> absences;
  /// For each seat, where the outputs begin that its last life owes.
  std::vector<size_t> first_owed;
  /// Empty where they do not all have the same.
  Outputs agreed;
  std::optional<uint64_t> wrong_outputs;
  /// For each output that some got wrong, who did.
  std::map<size_t, NodeList> fooled;
  uint64_t missing_outputs = 0;
  std::vector<Eviction> evictions;
  /// Those that ran to the end. The others' usage is that of only part of the run.
  NodeList finishers;
  /// Those that left for good, as the scenario has it.
  NodeList leavers;
  /// `typical_usage` of the honest verifiers. A front owns no rows, so it counts only if it is the
  /// only one.
  Usage typical;
  /// Those that some of them finished. With churn, it may be that none did them all.
  size_t rounds = 0;
  /// From the start of the rounds until the last of them had every output that it got.
  Time duration{};
  /// The same for those who wanted the answers: an honest front, or else the named verifiers, or
  /// else the faster half of the honest nodes.
  Time answered{};
  /// The longest that an honest node went on after its last output.
  Time closing{};
  /// The most that any honest node spent, workers too.
  Cost cost;
  Checks checks;
  /// Expectations that did not hold, and promises that broke where the scenario did not expect it.
  std::vector<Breach> failures;
  /// All of it in a sentence.
  std::string verdict;
};

Judgement judge(const Run& run);

/// The mean of what those of `nodes` that ran to the end used, and the most that any of them holds
/// or would have done alone.
Usage typical_usage(const Run& run, const NodeList& nodes);

/// The most that bounded harm lets a minority of cheaters cost an honest node. Needs the control.
double harm_bound(const Run& run, const Judgement& judgement, Measure measure);

/// "node 3", "nodes 2, 5 and 10", "nodes 0-99".
std::string name_nodes(const NodeList& nodes);

/// `lead`, and the first round that an honest verifier began and never finished. Empty if none.
std::string describe_stall(const Scenario& scenario, const std::vector<NodeRecord>& nodes,
                           std::string_view lead);

/// False where a node may never have been given some round.
bool is_every_output_owed(const Run& run);

}  // namespace interpol
