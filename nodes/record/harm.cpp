// The clauses of bounded harm. A bound that is met has held, whatever the conditions. One that is
// passed has broken only if the conditions of its clause were met too.
#include <cmath>

#include "nodes/record/judgement.h"
#include "protocol/peers/standings.h"

namespace interpol {
namespace {

constexpr double kWorkAloneFactor = 1.25;
constexpr double kTimeAloneFactor = 1.3;

Check compare(bool is_within, const std::string& finding, const std::string& excuse) {
  if (is_within) return held(finding);
  return excuse.empty() ? broke(finding) : not_checked(finding + ", but " + excuse);
}

// The last round that any fault touches. Empty if there is no fault, or one that never ends.
std::optional<uint64_t> end_of_faults(const Scenario& scenario) {
  std::optional<uint64_t> end;
  const auto note = [&](Round last) { end = std::max<uint64_t>(end.value_or(0), last); };
  for (const Partition& partition : scenario.network.partitions) note(partition.rounds.last);
  for (const Cut& cut : scenario.network.cuts) note(cut.rounds.last);
  for (const Script& script : scenario.adversaries)
    note(script.restart_round.value_or(script.rounds.last));
  return end == UINT32_MAX ? std::nullopt : end;
}

class HarmChecker {
 public:
  HarmChecker(const Run& run, const Judgement& judgement)
      : run_(run),
        scenario_(run.scenario),
        harm_terms_(run.facts.harm_terms.value()),
        judgement_(judgement),
        solo_(static_cast<double>(judgement.typical.solo_multiplications)) {}

  Check against_control(Measure measure) const {
    const size_t cheaters = scenario_.cheaters();
    if (cheaters == 0) return not_checked("nobody cheats");
    if (2 * cheaters >= scenario_.nodes) return not_checked("half the nodes or more cheat");
    const double spent = judgement_.cost[measure];
    const bool is_real_time = measure == Measure::kTime && run_.facts.engine == Engine::kCluster;
    if (is_real_time || !harm_terms_.control) {
      if (measure == Measure::kTime && spent <= 2 * harm_terms_.timeout_ms)
        return held("the run took less than two timeouts");
      return not_checked(is_real_time
                             ? "the control is simulated, so its time is not this machine's"
                             : "the control was not simulated");
    }
    const double control = (*harm_terms_.control)[measure];
    return compare(spent <= harm_bound(run_, judgement_, measure),
                   control > 0 ? fmt::format("{} was {:.2f} times the control's", name_of(measure),
                                             spent / control)
                               : fmt::format("the control's {} was zero", name_of(measure)),
                   excuse_for(measure));
  }

  Check work_alone() const {
    if (!scenario_.work->is_multiplying())
      return not_checked("a look-up alone takes no multiplication");
    const double work = judgement_.cost.work;
    return compare(work <= kWorkAloneFactor * solo_,
                   fmt::format("work was {:.2f} times that of doing it all alone", work / solo_),
                   harm_terms_.is_large ? "" : "the job is small for so many nodes");
  }

  Check time_alone() const {
    if (scenario_.patience != Patience::kNone)
      return not_checked("it is promised for patience none");
    if (run_.facts.engine == Engine::kCluster || !scenario_.work->is_multiplying())
      return not_checked("no node was timed alone on this machine");
    double worst = 0;
    for (const NodeId node : judgement_.honest) {
      const double alone_ns = solo_ * harm_terms_.multiplication_ns * scenario_.cost.slowness[node];
      worst = std::max(worst, static_cast<double>(run_.nodes[node].last_output().count()) /
                                  std::max(1.0, alone_ns));
    }
    return compare(worst <= kTimeAloneFactor,
                   fmt::format("time was {:.2f} times that of doing it all alone", worst),
                   harm_terms_.is_large && harm_terms_.has_cheap_messages
                       ? ""
                       : "the job is small for so many nodes");
  }

  Check recovery() const {
    const std::optional<uint64_t> end = end_of_faults(scenario_);
    if (!end) return not_checked("there is no fault, or one that never ends");
    // Groups that were apart for so many rounds may need as many to meet again.
    const bool has_time =
        2 * (furthest_round_when_past(*end) + 1) + 2 * longest_probation(scenario_.nodes) <
        run_.facts.dimensions.rounds;
    for (const NodeId node : judgement_.honest) {
      const NodeList out = left_out_by(node);
      const RoundRecord& last = run_.nodes[node].rounds.back();
      if (out.empty() || (!scenario_.blocks.is_split() && last.recomputed_rows == 0)) continue;
      return compare(
          false, fmt::format("at the end, node {} left out honest {}", node, name_nodes(out)),
          has_time ? excuse_for_absence(node, out) : "the run ends soon after its faults");
    }
    return held();
  }

 private:
  std::string excuse_for_absence(NodeId node, const NodeList& out) const {
    const NodeRecord& record = run_.nodes[node];
    if (record.last_output() - record.incidents.back().time < 2 * scenario_.network.longest_delay())
      return "it then finished alone, in less time than a message takes to be answered";
    if (outran_unmet_peers(record))
      return "it was cut off from the start, and then ran alone faster than a message travels";
    if (!scenario_.verifiers.empty() &&
        std::ranges::all_of(out, [&](NodeId peer) { return scenario_.is_verifier(peer); }))
      return "verifiers that are no majority do not wait for each other";
    // A node catches up by only checking, which gains nothing if checking is most of a round.
    const size_t checks =
        run_.facts.parities * (scenario_.check == CheckMode::kPerPeer ? scenario_.nodes : 1);
    const auto only_checks = [&](NodeId peer) {
      return run_.nodes[peer].rounds.back().served_rows == 0;
    };
    if (checks * scenario_.nodes > run_.facts.rows && std::ranges::all_of(out, only_checks))
      return "checking is most of so small a job";
    return excuse_for_lateness();
  }

  // Such a node has no measure of a round, so it waits about one timeout in all, and no more.
  bool outran_unmet_peers(const NodeRecord& record) const {
    const auto is_first_suspicion = [](const Incident& incident) {
      const auto* suspected = std::get_if<Suspected>(&incident.event);
      return suspected != nullptr && suspected->round == 0;
    };
    const RoundRecord& last = record.rounds.back();
    return 2 * static_cast<size_t>(std::ranges::count_if(record.incidents, is_first_suspicion)) >=
               scenario_.nodes &&
           last.started && last.finished &&
           *last.finished - *last.started < scenario_.network.longest_delay();
  }

  // One node may be held up by a fault while the others run on.
  size_t furthest_round_when_past(uint64_t fault) const {
    Time moment{};
    for (const NodeId node : judgement_.honest) {
      const std::vector<RoundRecord>& rounds = run_.nodes[node].rounds;
      const auto next = std::find_if(
          rounds.begin() + static_cast<ptrdiff_t>(std::min(fault + 1, rounds.size())), rounds.end(),
          [](const RoundRecord& round) { return round.started.has_value(); });
      moment = std::max(moment, next == rounds.end() ? Time::max() : *next->started);
    }
    size_t furthest = fault;
    for (const NodeId node : judgement_.honest) {
      for (size_t round = furthest; round < run_.nodes[node].rounds.size(); ++round) {
        if (run_.nodes[node].rounds[round].started.value_or(Time::max()) <= moment)
          furthest = round;
      }
    }
    return furthest;
  }

  // As its last round began.
  NodeList left_out_by(NodeId node) const {
    std::vector<bool> is_out(run_.nodes.size());
    for (const auto& [time, event] : run_.nodes[node].incidents) {
      if (const auto* back = std::get_if<Readmitted>(&event)) is_out[back->peer] = false;
      const auto* out = std::get_if<Suspected>(&event);
      if (out != nullptr && out->round + 1 < run_.facts.dimensions.rounds) is_out[out->peer] = true;
    }
    NodeList out = scenario_.honest_nodes();
    std::erase_if(out, [&](NodeId peer) { return !is_out[peer]; });
    return out;
  }

  // Why honest nodes may be late for each other with no fault at all.
  std::string excuse_for_lateness() const {
    if (scenario_.patience == Patience::kNone)
      return "with no patience, honest nodes do not wait for each other";
    if (run_.facts.engine == Engine::kCluster && has_suspicion_among(run_.nodes, judgement_.honest))
      return "honest nodes were late for each other, perhaps because the machine was busy";
    if (!harm_terms_.has_short_delays || !harm_terms_.is_even) return "the network is not timely";
    return "";
  }

  std::string excuse_for(Measure measure) const {
    if (!run_.facts.has_timely_network) return "the network is not timely";
    if (!scenario_.work->is_multiplying() &&
        scenario_.cheaters() + scenario_.blocks.data_blocks > scenario_.nodes)
      return "without its cheaters, the table would stop";
    if (scenario_.patience == Patience::kFixed && measure == Measure::kTime)
      return "fixed patience waits for every timeout";
    if (scenario_.has_front && judgement_.honest.size() == 1 && measure == Measure::kWork)
      return "a front has no rows of its own to compare with";
    if (judgement_.honest.size() < scenario_.verifiers.size() && measure == Measure::kTraffic)
      return "a verifier cheats, and the control has to send it no shares";
    if (!harm_terms_.has_cheap_decoding && measure == Measure::kWork)
      return "decoding is most of so small a job";
    const bool has_caught = std::ranges::any_of(judgement_.honest, [&](NodeId node) {
      return std::ranges::any_of(run_.nodes[node].rounds, [](const RoundRecord& round) {
        return round.verdicts.find(kFailed) != std::string::npos;
      });
    });
    if (has_caught && !scenario_.protocol.evicts())
      return "this protocol recomputes for a liar every time";
    return excuse_for_lateness();
  }

  const Run& run_;
  const Scenario& scenario_;
  const HarmTerms& harm_terms_;
  const Judgement& judgement_;
  double solo_;
};

}  // namespace

double harm_bound(const Run& run, const Judgement& judgement, Measure measure) {
  const HarmTerms& harm_terms = run.facts.harm_terms.value();
  const double factor = std::max(3.0, std::log2(static_cast<double>(run.scenario.nodes)) - 2);
  const double once =
      measure == Measure::kTime
          ? 2 * harm_terms.timeout_ms
          : harm_terms.eviction[measure] * static_cast<double>(judgement.evictions.size());
  return factor * harm_terms.control.value()[measure] + once;
}

std::array<Check, kClauseNames.size()> check_harm(const Run& run, const Judgement& judgement) {
  std::string why;
  if (!run.facts.harm_terms) why = "this run was stored without the figures that it needs";
  if (judgement.finishers != judgement.honest) why = "some honest nodes did not run to the end";
  if (judgement.missing_outputs > 0) why = "some honest nodes stopped";
  if (run.facts.standing) why = "a standing cluster has no control to compare with";
  if (!run.scenario.protocol.has_keys()) why = "it is promised only where there are keys";
  if (!why.empty()) {
    std::array<Check, kClauseNames.size()> clauses;
    clauses.fill(not_checked(why));
    return clauses;
  }
  const HarmChecker checker(run, judgement);
  return {checker.against_control(Measure::kWork),
          checker.against_control(Measure::kTraffic),
          checker.against_control(Measure::kTime),
          checker.work_alone(),
          checker.time_alone(),
          checker.recovery()};
}

}  // namespace interpol
