#include "nodes/record/promises.h"

#include "nodes/record/judgement.h"
#include "nodes/record/seats.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// A promise has not held for rounds that nobody looked at.
Check held_if_all_seen(const Run& run, const Judgement& judgement, Check check) {
  if (check.status != Status::kHeld) return check;
  if (const auto& totals = run.facts.standing;
      totals && totals->rounds > run.facts.dimensions.rounds)
    return not_checked(fmt::format("only the first {} of {} were recorded",
                                   with_commas(run.facts.dimensions.rounds),
                                   counted(totals->rounds, "round")));
  return judgement.rounds == 0 ? not_checked("no honest node finished a round") : check;
}

Check check_integrity(const Run& run, const Judgement& judgement) {
  if (judgement.wrong_outputs > 0)
    return broke("honest nodes have " + counted(*judgement.wrong_outputs, "wrong output"));
  if (judgement.wrong_outputs) return held();
  for (size_t i = 0; i < judgement.agreed.size(); ++i) {
    Output first;
    for (const NodeId node : judgement.agreed[i].empty() ? judgement.honest : NodeList()) {
      const Output& output = run.nodes[node].outputs[i];
      if (first.empty()) first = output;
      if (!output.empty() && output != first)
        return broke(fmt::format("honest nodes differ on output {}", i));
    }
  }
  return not_checked("there was no referee");
}

Check check_termination(const Run& run, const Judgement& judgement) {
  if (!run.facts.interruption.empty()) return not_checked(run.facts.interruption);
  if (judgement.finishers.empty()) return not_checked("no honest node stayed up");
  if (!is_every_output_owed(run))
    return not_checked("a node outputs only for the inputs that reached it");
  Names findings = failures_to_join(run);
  for (const NodeId node : judgement.finishers) {
    const std::span owed = std::span(run.nodes[node].outputs).subspan(judgement.first_owed[node]);
    if (const size_t missing = std::ranges::count_if(owed, &Output::empty); missing > 0)
      findings.push_back(fmt::format("node {} has {}", node, counted(missing, "missing output")));
  }
  if (!findings.empty()) {
    const std::string excuse = run.scenario.work->excuse_for_stopping(run);
    return excuse.empty() ? broke(findings.front())
                          : not_checked(findings.front() + ", but " + excuse);
  }
  const NodeList lost = without(judgement.honest, united(judgement.finishers, judgement.leavers));
  return held(lost.empty() ? "" : "for all but " + name_nodes(lost) + ", which did not stay up");
}

// Nodes that only crash or are late can be framed, and can frame.
Check check_no_framing(const Run& run, const Judgement& judgement) {
  constexpr double kNegligibleLog2 = -30;
  const bool may_relay_lies =
      run.scenario.protocol.relays() && run.facts.error_bound_log2 > kNegligibleLog2;
  const NodeList truthful = run.scenario.truthful_nodes();
  for (const NodeId node : truthful) {
    for (const Evicted& eviction : run.nodes[node].evictions()) {
      if (!std::ranges::binary_search(truthful, eviction.peer)) continue;
      const std::string finding =
          fmt::format("honest node {} was evicted by an honest node, for {}", eviction.peer,
                      describe(eviction.offence));
      return may_relay_lies ? not_checked(finding +
                                          ", but this run's keys can be fooled, and a node that is "
                                          "fooled passes the lie on")
                            : broke(finding);
    }
  }
  return judgement.rounds == 0 ? not_checked("no honest node finished a round") : held();
}

Check check_secrecy(const Run& run) {
  if (const auto why = run.scenario.protocol.pledges().no_secrecy; !why.empty())
    return not_checked(std::string(why));
  if (std::ranges::any_of(run.scenario.adversaries, &Script::needs_leaked_keys))
    return broke("the scenario hands keys to a cheater");
  return not_checked("keys are not recorded, so a run's record cannot be searched for them");
}

Check all_of(const Run& run, const Clauses& clauses) {
  const auto first = [&](Status status) {
    return std::ranges::find(clauses, status, &Check::status);
  };
  if (first(Status::kBroke) != clauses.end()) return broke(first(Status::kBroke)->detail);
  const auto past = std::ranges::find_if(clauses, &ClauseCheck::is_past_bound);
  if (past != clauses.end()) return not_checked(past->detail);
  if (first(Status::kHeld) == clauses.end()) return not_checked(clauses.front().detail);
  // Only `recovery` is about faults of the network.
  if (run.scenario.cheaters() == 0 &&
      clauses.at(static_cast<size_t>(Clause::kRecovery)).status != Status::kHeld)
    return not_checked("no node cheats");
  return held(fmt::format("{} of its {} clauses applied",
                          std::ranges::count(clauses, Status::kHeld, &Check::status),
                          clauses.size()));
}

}  // namespace

std::string in_words(Promise promise) {
  std::string name(kPromiseNames.at(static_cast<size_t>(promise)));
  std::ranges::replace(name, '_', ' ');
  return name;
}

Checks check_promises(const Run& run, const Judgement& judgement) {
  Checks checks;
  if (judgement.honest.empty()) {
    checks.promises.fill(not_checked("no node is honest"));
    checks.clauses.fill({checks.promises.front()});
    return checks;
  }
  checks.clauses = check_harm(run, judgement);
  checks.promises = {check_integrity(run, judgement),
                     check_termination(run, judgement),
                     check_no_framing(run, judgement),
                     check_accountability(run, judgement),
                     check_secrecy(run),
                     all_of(run, checks.clauses)};
  // Evictions are recorded in every round, so a short record hides none.
  for (const Promise promise :
       {Promise::kIntegrity, Promise::kAccountability, Promise::kBoundedHarm}) {
    Check& check = checks.promises.at(static_cast<size_t>(promise));
    check = held_if_all_seen(run, judgement, check);
  }
  return checks;
}

Cost highest_cost(const std::vector<NodeRecord>& records, const NodeList& nodes) {
  Cost cost;
  for (const NodeId node : nodes) {
    const Usage usage = records[node].total();
    cost.work = std::max(cost.work, static_cast<double>(usage.round_multiplications));
    cost.traffic = std::max(cost.traffic, static_cast<double>(usage.bytes_sent));
    cost.storage = std::max(cost.storage, static_cast<double>(usage.peak_storage_bytes));
    cost.time_ms = std::max(cost.time_ms, to_milliseconds(records[node].last_output()));
  }
  return cost;
}

bool has_suspicion_among(const std::vector<NodeRecord>& records, const NodeList& nodes) {
  return std::ranges::any_of(nodes, [&](NodeId node) {
    return std::ranges::any_of(records[node].all<Suspected>(), [&](const Suspected& suspicion) {
      return std::ranges::binary_search(nodes, suspicion.peer);
    });
  });
}

}  // namespace interpol
