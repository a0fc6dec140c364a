// The clauses of bounded harm. Each is measured wherever it can be, and `Conditions` alone says
// whether it applies.
#include <cmath>
#include <set>

#include "nodes/record/conditions.h"
#include "nodes/record/judgement.h"
#include "nodes/record/seats.h"

namespace interpol {
namespace {

constexpr double kStorageFactor = 1.5;
constexpr double kWorkAloneFactor = 1.25;
constexpr double kTimeAloneFactor = 1.3;

// A clause's `detail` is its finding, or else why nothing could be measured.
ClauseCheck measured(double ratio, bool is_within, std::string finding) {
  return {{is_within ? Status::kHeld : Status::kBroke, std::move(finding)}, false, ratio};
}
bool has_ceiling(const HarmTerms& terms, Measure measure) {
  return terms.ceiling && (measure == Measure::kWork || measure == Measure::kTraffic);
}

ClauseCheck unmeasured(std::string why) { return {not_checked(std::move(why))}; }

class HarmMeter {
 public:
  HarmMeter(const Run& run, const Judgement& judgement)
      : run_(run),
        scenario_(run.scenario),
        terms_(run.facts.harm_terms.value()),
        judgement_(judgement),
        solo_(static_cast<double>(judgement.typical.solo_multiplications)) {}

  ClauseCheck against_control(Measure measure) const {
    if (has_ceiling(terms_, measure)) return against_ceiling(measure);
    if (!terms_.control)
      return unmeasured("the run is too large to simulate again with its cheaters crashed");
    const double spent = judgement_.cost[measure];
    const double control = (*terms_.control)[measure];
    if (measure == Measure::kStorage && (!work_.bounds_storage || control == 0 || spent == 0))
      return unmeasured("no table's storage was recorded");
    if (measure == Measure::kTime && run_.facts.engine == Engine::kCluster)
      return spent <= 2 * terms_.timeout_ms
                 ? ClauseCheck{held("the run took less than two timeouts")}
                 : unmeasured("the control is simulated, so its time is not this machine's");
    const double bound = harm_bound(run_, judgement_, measure);
    ClauseCheck check = measured(
        spent / control, spent <= bound,
        fmt::format("{} was {:.2f} times the control's", name_of(measure), spent / control));
    if (control == 0)
      check = {{check.status, fmt::format("the control's {} was zero", name_of(measure))}};
    check.could_fail = cost_alone(measure) > bound;
    return check;
  }

  ClauseCheck against_ceiling(Measure measure) const {
    const double spent = judgement_.cost[measure];
    const double bound = harm_bound(run_, judgement_, measure);
    ClauseCheck check{
        {spent <= bound ? Status::kHeld : Status::kBroke,
         fmt::format("{} was {:.2f} times its ceiling", name_of(measure), spent / bound)}};
    if (terms_.control && (*terms_.control)[measure] > 0)
      check.ratio = spent / (*terms_.control)[measure];
    check.could_fail = measure == Measure::kWork && solo_ > bound;
    return check;
  }

  ClauseCheck work_alone() const {
    if (!work_.has_solo_baseline || solo_ == 0) return unmeasured("there was nothing to multiply");
    const double ratio = judgement_.cost.work / solo_;
    return measured(ratio, ratio <= kWorkAloneFactor,
                    fmt::format("work was {:.2f} times that of doing it all alone", ratio));
  }

  ClauseCheck time_alone() const {
    if (scenario_.patience != Patience::kNone || run_.facts.engine == Engine::kCluster ||
        !work_.has_solo_baseline)
      return unmeasured("no node was timed alone on this machine");
    double worst = 0;
    for (const NodeId node : judgement_.honest) {
      const double alone_ns = solo_ * terms_.multiplication_ns * scenario_.cost.slowness[node];
      worst = std::max(worst, static_cast<double>(run_.nodes[node].last_output().count()) /
                                  std::max(1.0, alone_ns));
    }
    return measured(worst, worst <= kTimeAloneFactor,
                    fmt::format("time was {:.2f} times that of doing it all alone", worst));
  }

  // Under a code, leaving a peer out costs nothing until too few are left.
  ClauseCheck recovery() const {
    ClauseCheck check{held()};
    for (const NodeId node : judgement_.honest) {
      const NodeList out = left_out_by(node);
      if (!out.empty() &&
          (scenario_.blocks.is_split() || run_.nodes[node].rounds.back().recomputed_rows > 0))
        check = {
            broke(fmt::format("at the end, node {} left out honest {}", node, name_nodes(out)))};
    }
    check.could_fail = scenario_.honest_nodes().size() > 1;
    return check;
  }

 private:
  // What a node would have spent that did everything itself.
  double cost_alone(Measure measure) const {
    const double time_ms = solo_ * terms_.multiplication_ns / 1e6;
    const double storage =
        terms_.control->storage * static_cast<double>(scenario_.blocks.data_blocks);
    return Cost{work_.has_solo_baseline ? solo_ : 0, 0, time_ms, storage}[measure];
  }

  // As its last round began. Among workers, verifiers do not wait for each other.
  NodeList left_out_by(NodeId node) const {
    std::set<NodeId> left_out;
    for (const auto& [time, event] : run_.nodes[node].incidents) {
      if (std::holds_alternative<Arrived>(event)) left_out.clear();
      if (const auto* back = std::get_if<Readmitted>(&event)) left_out.erase(back->peer);
      const auto* out = std::get_if<Suspected>(&event);
      if (out != nullptr && out->round + 1 < run_.facts.dimensions.rounds)
        left_out.insert(out->peer);
    }
    NodeList out(left_out.begin(), left_out.end());
    std::erase_if(out, [&](NodeId peer) {
      return !scenario_.is_honest(peer) || std::ranges::binary_search(scenario_.verifiers, peer);
    });
    return out;
  }

  const Run& run_;
  const Scenario& scenario_;
  const WorkTerms work_ = scenario_.work->terms();
  const HarmTerms& terms_;
  const Judgement& judgement_;
  double solo_;
};

Clauses measure_all(const Run& run, const Judgement& judgement) {
  std::string why;
  if (!run.facts.harm_terms) why = "this run was stored without the figures that it needs";
  if (judgement.finishers.empty() ||
      judgement.finishers.size() + judgement.leavers.size() < judgement.honest.size())
    why = "some honest nodes did not run to the end";
  if (judgement.missing_outputs > 0 || !failures_to_join(run).empty())
    why = "some honest nodes stopped";
  if (!is_every_output_owed(run) || !run.scenario.protocol.has_keys()) why = "nothing was measured";
  Clauses clauses;
  clauses.fill(unmeasured(why));
  if (!why.empty()) return clauses;
  const HarmMeter meter(run, judgement);
  return {meter.against_control(Measure::kWork),
          meter.against_control(Measure::kTraffic),
          meter.against_control(Measure::kTime),
          meter.work_alone(),
          meter.time_alone(),
          meter.recovery(),
          meter.against_control(Measure::kStorage)};
}

}  // namespace

double harm_bound(const Run& run, const Judgement& judgement, Measure measure) {
  const HarmTerms& terms = run.facts.harm_terms.value();
  const size_t rounds = run.facts.dimensions.rounds;
  const bool needs_peers = run.scenario.work->terms().needs_peers;
  if (has_ceiling(terms, measure)) {
    size_t evictions = 0;
    for (const NodeId node : judgement.honest)
      evictions = std::max(evictions, run.nodes[node].all<Evicted>().size());
    return (*terms.ceiling)[measure] + terms.eviction[measure] * static_cast<double>(evictions);
  }
  double control = terms.control.value()[measure];
  // An owner can make a table's node ask for a bucket, and asking takes two latencies.
  if (measure == Measure::kTime && needs_peers) {
    uint64_t exchanges = rounds;
    for (const NodeId node : judgement.honest)
      exchanges = std::max(exchanges, run.nodes[node].total().intake.exchanges);
    control = std::max(control, 2 * static_cast<double>(exchanges) *
                                    to_milliseconds(run.scenario.network.longest_delay()));
  }
  if (measure == Measure::kStorage) return kStorageFactor * control;
  const double factor = std::max(3.0, std::log2(static_cast<double>(run.scenario.nodes)) - 2);
  const auto& tree = run.scenario.blocks.tree;
  const double once =
      measure == Measure::kTime
          ? 2 * terms.timeout_ms * static_cast<double>(tree ? tree->levels() : 1)
          : terms.eviction[measure] * static_cast<double>(judgement.evictions.size());
  // A cheater can make a table's node decode its buckets until a stand-in has them, and can ask for
  // the columns that an honest peer in trouble would need.
  const double fetching =
      measure != Measure::kTime && needs_peers
          ? control * std::min(1.0, kRoundsOfTrouble / static_cast<double>(rounds))
          : 0;
  const auto cheaters = static_cast<double>(active_cheaters(run.scenario, rounds).size());
  return factor * control + once + cheaters * (terms.repair[measure] + fetching);
}

Clauses check_harm(const Run& run, const Judgement& judgement) {
  const Conditions conditions(run);
  Clauses clauses = measure_all(run, judgement);
  for (size_t i = 0; i < clauses.size(); ++i) {
    ClauseCheck& check = clauses.at(i);
    std::string why = conditions.why_not(static_cast<Clause>(i));
    check.applies = why.empty();
    check.could_fail &= check.applies;
    check.is_past_bound = check.ratio && check.status == Status::kBroke;
    // A busy machine makes honest nodes late for each other, and no scenario can say that it is
    // not.
    if (check.applies && check.status == Status::kBroke && run.facts.engine == Engine::kCluster)
      why = "a real machine's delays are not known; the simulator can tell";
    if (why.empty()) continue;
    const bool has_finding = check.status != Status::kNotChecked && !check.detail.empty();
    check.detail = has_finding ? check.detail + ", but " + why : why;
    check.status = Status::kNotChecked;
  }
  return clauses;
}

}  // namespace interpol
