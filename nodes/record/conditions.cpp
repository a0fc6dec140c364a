#include "nodes/record/conditions.h"

#include "nodes/record/judgement.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// The closing exchange is one more round.
bool takes_effect(const Script& script, size_t rounds) {
  return !script.nodes.empty() && script.rounds.first <= rounds && script.probability > 0 &&
         !script.targets.empty();
}

template <class... More>
constexpr unsigned set_of(More... clauses) {
  return ((1U << static_cast<unsigned>(clauses)) | ...);
}

}  // namespace

NodeList active_cheaters(const Scenario& scenario, size_t rounds) {
  NodeList cheaters;
  for (const Script& script : scenario.adversaries) {
    if (takes_effect(script, rounds)) cheaters = united(cheaters, script.nodes);
  }
  return cheaters;
}

Conditions::Conditions(const Run& run)
    : scenario(run.scenario),
      terms(run.facts.harm_terms.value_or(HarmTerms())),
      is_standing(!is_every_output_owed(run)),
      is_simulated(run.facts.engine == Engine::kSimulator),
      rounds(run.facts.dimensions.rounds),
      cheaters(active_cheaters(scenario, rounds)),
      absences(schedule_churn(scenario, rounds)),
      most_away(most_out(absences, terms.rounds_to_arrive)) {
  const NodeList honest = without(all_nodes(scenario.participants()), cheaters);
  for (const Partition& partition : scenario.network.partitions) {
    const auto is_apart = [&](NodeId node) {
      return partition.group_of[node] != partition.group_of[honest.front()];
    };
    if (partition.rounds.first <= rounds && std::ranges::any_of(honest, is_apart))
      outages.push_back(partition.rounds);
  }
  const size_t partitions = outages.size();
  for (const Cut& cut : scenario.network.cuts) {
    const NodeList from = without(cut.from, cheaters);
    const NodeList to = without(cut.to, cheaters);
    if (cut.rounds.first <= rounds && !from.empty() && !to.empty() && united(from, to).size() > 1)
      outages.push_back(cut.rounds);
  }
  // The sides of a partition time out together, unless a cheater holds up one of them.
  uneven_outages = outages.size() - std::min<size_t>(partitions, cheaters.empty() ? 1 : 0);
  const auto note = [&](Round last) { end_of_faults = std::max(end_of_faults.value_or(0), last); };
  for (const RoundRange& outage : outages) note(outage.last);
  for (const Script& script : scenario.adversaries) {
    if (takes_effect(script, rounds))
      note(script.restart_round.value_or(
          std::min(script.rounds.last, UINT32_MAX - script.rounds_ahead) + script.rounds_ahead));
  }
  for (const Absence& absence : absences)
    note(absence.back ? *absence.back + terms.rounds_to_arrive : UINT32_MAX);
  if (end_of_faults == UINT32_MAX) end_of_faults.reset();
  // Relaying nodes go on without a peer that any fault holds up, and that peer may lose an eighth
  // of a timeout at each level of each round.
  if (const auto& tree = scenario.blocks.tree)
    uneven_outages =
        std::max<size_t>(1, outages.size()) + (end_of_faults.value_or(0) + 1) * tree->levels() / 8;
}

std::string Conditions::why_not(Clause clause) const {
  using enum Clause;
  constexpr unsigned kAgainstControl = set_of(kWork, kTraffic, kTime, kStorage);
  constexpr unsigned kAlone = set_of(kWorkAlone, kTimeAlone);
  constexpr unsigned kAll = kAgainstControl | kAlone | set_of(kRecovery);
  constexpr unsigned kInStep = kAgainstControl | set_of(kRecovery);
  struct Condition {
    unsigned clauses;
    bool is_met;
    std::string_view otherwise;
  };
  const std::string_view unpromised = scenario.protocol.pledges().no_bound_on_harm;
  const WorkTerms work = scenario.work->terms();
  const bool is_patient = scenario.patience != Patience::kNone;
  const bool has_honest_verifiers = without(scenario.verifiers, cheaters) == scenario.verifiers;
  const std::initializer_list<Condition> table{
      {kAll, unpromised.empty(), unpromised},
      {kAll, !is_standing, "a standing cluster has no control to compare with"},
      {set_of(kStorage), work.bounds_storage, "it is promised for a table"},
      {kAlone, work.has_solo_baseline, "a look-up alone takes no multiplication"},
      {kAlone, absences.empty(), "a node that arrives has to catch up"},
      {kAgainstControl, !cheaters.empty(), "nobody cheats"},
      {kInStep, is_minority(),
       absences.empty() ? "half the nodes or more cheat"
                        : "half the nodes or more cheat or are away"},
      {kAgainstControl, scenario.protocol.evicts(),
       "this protocol recomputes for a liar every time"},
      {kInStep,
       !work.needs_peers ||
           cheaters.size() + most_away + scenario.blocks.data_blocks <= scenario.nodes,
       "without its cheaters, the table would stop"},
      {kInStep, is_patient, "with no patience, honest nodes do not wait for each other"},
      {kAgainstControl, outages.empty(), "the network has an outage"},
      {set_of(kTime, kRecovery), terms.has_short_delays && terms.is_even,
       "the network is not timely"},
      {set_of(kWork),
       !scenario.protocol.relays() || (terms.has_short_delays && terms.is_even && absences.empty()),
       "a relaying node computes what comes too late, and the network is not timely or nodes "
       "leave"},
      {set_of(kWork, kTime), terms.has_honest_sources,
       "all sources of some honest node's segment cheat"},
      {set_of(kTime), terms.has_honest_majorities,
       "at some level, most first sources of an honest node cheat"},
      {set_of(kWork), terms.has_cheap_decoding, "decoding is most of so small a job"},
      {set_of(kWork), has_honest_verifiers || terms.workers_keep_all,
       "a verifier cheats, and can ask again for rounds that workers no longer keep"},
      {set_of(kTraffic), has_honest_verifiers,
       "a verifier cheats, and the control has to send it no shares"},
      {set_of(kTime), scenario.patience != Patience::kFixed,
       "fixed patience waits for every timeout"},
      {set_of(kTimeAlone), !is_patient, "it is promised for patience none"},
      {kAlone, terms.is_large, "the job is small for so many nodes"},
      {set_of(kTimeAlone), terms.has_cheap_messages, "the job is small for so many nodes"},
      {set_of(kRecovery), end_of_faults.has_value(), "there is no fault, or one that never ends"},
      // Groups that were apart for so many rounds may need as many to meet again.
      {set_of(kRecovery),
       2 * (end_of_faults.value_or(0) + 1 +
            terms.unevenness * static_cast<double>(most_rounds_on_probation(scenario.nodes))) <
           static_cast<double>(rounds),
       "the run ends soon after its faults"},
      // Nobody waits for those that it suspects.
      {set_of(kRecovery),
       static_cast<double>(rounds) * to_milliseconds(scenario.network.latency) / 2 >=
           static_cast<double>(uneven_outages) * terms.timeout_ms,
       "the job may be over before an outage has timed out"}};
  for (const Condition& condition : table) {
    if ((condition.clauses & set_of(clause)) != 0 && !condition.is_met)
      return std::string(condition.otherwise);
  }
  return "";
}

}  // namespace interpol
