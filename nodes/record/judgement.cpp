#include "nodes/record/judgement.h"

#include <map>
#include <set>
#include "nodes/record/seats.h"

namespace interpol {
namespace {

constexpr std::optional<Promise> kExpectation;

void compare_outputs(const Run& run, Judgement& judgement) {
  const std::optional<Outputs>& right = run.facts.right_outputs;
  // In a standing cluster only the front is sure to have been given every input.
  const NodeList witnesses = run.facts.standing            ? NodeList{judgement.honest.back()}
                             : judgement.finishers.empty() ? judgement.honest
                                                           : judgement.finishers;
  judgement.agreed.resize(run.facts.dimensions.outputs);
  std::vector<bool> is_disputed(judgement.agreed.size());
  uint64_t wrong = 0;
  for (const NodeId node : judgement.honest) {
    const Outputs& outputs = run.nodes[node].outputs;
    const size_t first_owed = judgement.first_owed[node];
    // A node that died has no say in what it did not live to see.
    const bool is_witness = std::ranges::binary_search(witnesses, node);
    for (size_t i = 0; i < outputs.size(); ++i) {
      if (outputs[i].empty()) {
        if (i >= first_owed && is_witness) is_disputed[i] = true;
        if (i >= first_owed && is_every_output_owed(run)) ++judgement.missing_outputs;
        continue;
      }
      if (judgement.agreed[i].empty()) judgement.agreed[i] = outputs[i];
      if (outputs[i] != judgement.agreed[i]) is_disputed[i] = true;
      if (!right || (i < right->size() && outputs[i] == (*right)[i])) continue;
      judgement.fooled[i].push_back(node);
      ++wrong;
    }
  }
  for (size_t i = 0; i < is_disputed.size(); ++i) {
    if (is_disputed[i]) judgement.agreed[i] = {};
  }
  if (right) judgement.wrong_outputs = wrong;
}

void gather_evictions(const Run& run, Judgement& judgement) {
  std::map<NodeId, Eviction> found;
  std::map<NodeList, NodeList> unexpected;
  for (const NodeId node : judgement.honest) {
    NodeList evicted;
    for (const Evicted& event : run.nodes[node].evictions()) {
      evicted.push_back(event.peer);
      Eviction& eviction = found[event.peer];
      const bool is_first_hand = std::holds_alternative<ShownEvidence>(eviction.offence) &&
                                 event.round == eviction.first_round;
      if (eviction.evicted_by == 0 || event.round < eviction.first_round || is_first_hand) {
        eviction = {event.peer, event.round, eviction.last_round, eviction.evicted_by,
                    event.offence};
      }
      eviction.last_round = std::max(eviction.last_round, event.round);
      ++eviction.evicted_by;
    }
    if (!run.scenario.protocol.relays() && evicted != run.scenario.expect.evicted.value_or(evicted))
      unexpected[evicted].push_back(node);
  }
  NodeList by_any;
  for (const auto& [node, eviction] : found) {
    judgement.evictions.push_back(eviction);
    by_any.push_back(node);
  }
  // A relaying node meets only a few of the cheaters.
  if (run.scenario.protocol.relays() && by_any != run.scenario.expect.evicted.value_or(by_any))
    unexpected[by_any] = judgement.honest;
  // An interrupted run may have ended before its cheaters began.
  if (!run.facts.interruption.empty()) return;
  for (const auto& [evicted, by] : unexpected) {
    judgement.failures.push_back(
        {kExpectation,
         fmt::format("{} evicted {}, but the scenario expects {} (--set expect=null clears that)",
                     name_nodes(by), name_nodes(evicted),
                     name_nodes(*run.scenario.expect.evicted))});
  }
}

void check_outputs(const Run& run, Judgement& judgement) {
  const Expectations& expect = run.scenario.expect;
  const auto compare = [&](uint64_t count, uint64_t expected, std::string_view what,
                           Promise promise) {
    if (count != expected)
      judgement.failures.push_back(
          {expected == 0 ? promise : kExpectation,
           fmt::format("honest nodes have {}{}", counted(count, what),
                       expected == 0 ? "" : fmt::format(", not the {} expected", expected))});
  };
  compare(judgement.wrong_outputs.value_or(expect.wrong_outputs), expect.wrong_outputs,
          "wrong output", Promise::kIntegrity);
  const size_t before = judgement.failures.size();
  compare(judgement.missing_outputs, expect.missing_outputs, "missing output",
          Promise::kTermination);
  if (!run.scenario.protocol.pledges().terminates && judgement.failures.size() > before &&
      expect.missing_outputs == 0)
    judgement.failures.back().detail += describe_stall(run.scenario, run.nodes, ": ");
  if (const std::string excuse = run.scenario.work->excuse_for_stopping(run);
      !excuse.empty() && judgement.failures.size() > before)
    judgement.failures.back() = {kExpectation, judgement.failures.back().detail + ": " + excuse};
  for (const std::string& failure : is_every_output_owed(run) ? failures_to_join(run) : Names()) {
    const std::string excuse = run.scenario.work->excuse_for_stopping(run);
    judgement.failures.push_back(excuse.empty() ? Breach{Promise::kTermination, failure}
                                                : Breach{kExpectation, failure + ": " + excuse});
  }
  if (!run.facts.wanted_outputs) return;
  const auto [got, wanted] = std::ranges::mismatch(judgement.agreed, *run.facts.wanted_outputs);
  if (got != judgement.agreed.end() && wanted != run.facts.wanted_outputs->end()) {
    judgement.failures.push_back(
        {kExpectation,
         fmt::format("output {} is {}, where {} was expected", got - judgement.agreed.begin(),
                     got->empty() ? "not agreed" : quote(got->text()), quote(wanted->text()))});
  }
}

void check_limits(const Run& run, Judgement& judgement) {
  const Value expect = run.scenario.keys().get("expect");
  const auto complain = [&](const std::string& finding, const std::string& wanted) {
    judgement.failures.push_back(
        {kExpectation, fmt::format("{}, but the scenario expects {}", finding, wanted)});
  };
  if (const auto most = expect.find("max_duration_ms");
      most && judgement.cost.time_ms > most->number())
    complain(fmt::format("the rounds took {:.3f} ms", judgement.cost.time_ms),
             "at most " + most->text());
  if (const auto most = expect.find("max_multiplications");
      most && judgement.cost.work > static_cast<double>(most->count()))
    complain(fmt::format("an honest node did {:.0f} multiplications", judgement.cost.work),
             "at most " + most->text());
  if (!run.scenario.expect.suspected) return;
  std::set<NodeId> suspects;
  for (const NodeId node : judgement.honest) {
    for (const Suspected& suspicion : run.nodes[node].all<Suspected>())
      suspects.insert(suspicion.peer);
  }
  if (const NodeList found(suspects.begin(), suspects.end());
      found != run.scenario.expect.suspected)
    complain("honest nodes suspected " + name_nodes(found),
             name_nodes(*run.scenario.expect.suspected));
}

Time time_answered(const Run& run, const Judgement& judgement) {
  if (run.scenario.has_honest_front()) return run.nodes.back().last_output();
  std::vector<Time> ends;
  for (const NodeId node : judgement.finishers) ends.push_back(run.nodes[node].last_output());
  if (ends.empty()) return {};
  std::ranges::sort(ends);
  return run.scenario.verifiers.empty() ? ends[(ends.size() - 1) / 2] : ends.back();
}

void measure(const Run& run, Judgement& judgement) {
  NodeList owners = judgement.honest;
  if (owners.size() > 1 && run.scenario.has_honest_front()) owners.pop_back();
  judgement.typical = typical_usage(run, owners);
  // A node may have been away for some rounds, and the front is there for all.
  if (run.scenario.has_honest_front())
    judgement.typical.solo_multiplications = std::max(
        judgement.typical.solo_multiplications, run.nodes.back().total().solo_multiplications);
  judgement.answered = time_answered(run, judgement);
  judgement.cost = highest_cost(run.nodes, run.scenario.honest_nodes());
  for (size_t round = 0; round < run.facts.dimensions.rounds; ++round) {
    const auto has_finished = [&](NodeId node) {
      const std::vector<RoundRecord>& rounds = run.nodes[node].rounds;
      return round < rounds.size() && rounds[round].finished;
    };
    judgement.rounds += std::ranges::any_of(judgement.honest, has_finished) ? 1 : 0;
  }
  for (const NodeId node : judgement.honest) {
    judgement.duration = std::max(judgement.duration, run.nodes[node].last_output());
    judgement.closing = std::max(judgement.closing, Time(run.nodes[node].total().closing_ns));
  }
}

std::string describe_loss(const Run& run, const Judgement& judgement, const NodeList& lost) {
  const bool have_died =
      std::ranges::all_of(lost, [&](NodeId node) { return !run.nodes[node].lives.empty(); });
  std::string text = fmt::format("honest {} {}did not run to the end", name_nodes(lost),
                                 have_died ? "died and " : "");
  if (!judgement.finishers.empty() && std::ranges::none_of(judgement.agreed, &Output::empty))
    text += fmt::format(", but the {} that did agree on every output",
                        with_commas(judgement.finishers.size()));
  return text;
}

std::string word_verdict(const Run& run, const Judgement& judgement) {
  if (!judgement.failures.empty()) return "Failed: " + judgement.failures.front().detail + ".";
  if (judgement.honest.empty()) return "No node is honest, so nothing is promised.";
  const size_t count = judgement.honest.size() - (run.scenario.has_honest_front() ? 1 : 0);
  const char* noun = run.scenario.verifiers.empty() ? "node" : "verifier";
  std::string who = count == 1 ? fmt::format("the one honest {}", noun)
                               : fmt::format("all {} honest {}s", with_commas(count), noun);
  if (run.scenario.has_honest_front()) who = count == 0 ? "the front" : "the front and " + who;
  std::string outcome = who + " " + run.scenario.work->achievement(run.facts);
  if (const auto& totals = run.facts.standing) {
    const uint64_t recorded = run.facts.dimensions.rounds;
    outcome = fmt::format("the front finished {}{}{}", counted(totals->rounds, "round"),
                          totals->inputs > 0 ? " with " + counted(totals->inputs, "input") : "",
                          totals->rounds > recorded
                              ? fmt::format(", the first {} of them", with_commas(recorded))
                              : "");
  }
  if (!run.facts.standing && !is_every_output_owed(run))
    outcome = who + " did whichever of the rounds the front handed out";
  if (judgement.wrong_outputs > 0 || judgement.missing_outputs > 0) {
    outcome = fmt::format("as expected, honest nodes have {} and {} missing",
                          counted(judgement.wrong_outputs.value_or(0), "wrong output"),
                          with_commas(judgement.missing_outputs));
  } else {
    outcome += judgement.wrong_outputs ? " correctly" : ", with no referee";
    if (const std::string counts = run.scenario.work->count_outputs(run, judgement);
        !counts.empty())
      outcome += " (" + counts + ")";
    if (!judgement.absences.empty()) outcome += ", each for as long as it was there";
  }
  if (const auto& totals = run.facts.standing;
      totals &&
      std::ranges::count(run.nodes.back().all<Waiting>(), totals->rounds, &Waiting::round))
    outcome += ", and then stalled, because too few nodes were right";
  NodeList evicted;
  for (const Eviction& eviction : judgement.evictions) evicted.push_back(eviction.node);
  outcome.front() = static_cast<char>(std::toupper(outcome.front()));
  return fmt::format("{}; {} {} evicted.", outcome, name_nodes(evicted),
                     evicted.size() > 1 ? "were" : "was");
}

}  // namespace

Usage typical_usage(const Run& run, const NodeList& nodes) {
  const auto means = {&Usage::setup_multiplications, &Usage::round_multiplications,
                      &Usage::messages_sent, &Usage::bytes_sent};
  Usage typical;
  size_t finishers = 0;
  for (const NodeId node : nodes) {
    const Usage usage = run.nodes[node].total();
    for (const auto figure :
         {&Usage::solo_multiplications, &Usage::solo_bytes, &Usage::peak_rss_bytes,
          &Usage::block_bytes, &Usage::key_bytes, &Usage::archive_bytes})
      typical.*figure = std::max(typical.*figure, usage.*figure);
    if (usage.state != NodeState::kFinished) continue;
    ++finishers;
    for (const auto figure : means) typical.*figure += usage.*figure;
    typical.setup_seconds += usage.setup_seconds;
    typical.round_seconds += usage.round_seconds;
  }
  finishers = std::max<size_t>(1, finishers);
  for (const auto figure : means) typical.*figure /= finishers;
  typical.setup_seconds /= static_cast<double>(finishers);
  typical.round_seconds /= static_cast<double>(finishers);
  for (const NodeRecord& node : run.nodes) {
    if (typical.kernel.empty()) typical.kernel = node.total().kernel;
  }
  return typical;
}

std::string name_nodes(const NodeList& nodes) {
  constexpr size_t kMostNamed = 12;
  Names runs;
  for (size_t first = 0, end = 1; first < nodes.size(); first = end++) {
    while (end < nodes.size() && nodes[end] == nodes[end - 1] + 1) ++end;
    if (end - first < 3) end = first + 1;
    runs.push_back(end - first == 1 ? std::to_string(nodes[first])
                                    : fmt::format("{}-{}", nodes[first], nodes[end - 1]));
  }
  if (runs.empty()) return "no node";
  if (runs.size() > kMostNamed) return counted(nodes.size(), "node");
  const std::string last = runs.back();
  runs.pop_back();
  return (nodes.size() == 1 ? "node " : "nodes ") +
         (runs.empty() ? last : join(runs, ", ") + " and " + last);
}

std::string describe_stall(const Scenario& scenario, const std::vector<NodeRecord>& nodes,
                           std::string_view lead) {
  std::optional<std::pair<size_t, NodeId>> first;
  for (const NodeId node : scenario.honest_verifiers()) {
    const std::vector<RoundRecord>& rounds = nodes[node].rounds;
    const auto open = std::ranges::find_if(
        rounds, [](const RoundRecord& round) { return round.started && !round.finished; });
    const std::pair<size_t, NodeId> found(open - rounds.begin(), node);
    if (open != rounds.end()) first = std::min(first.value_or(found), found);
  }
  return first ? fmt::format("{}node {} never output round {}", lead, first->second, first->first)
               : "";
}

bool is_every_output_owed(const Run& run) {
  return !run.facts.standing && (!run.scenario.is_standing || run.scenario.has_honest_front());
}

Judgement judge(const Run& run) {
  Judgement judgement;
  judgement.honest = run.scenario.honest_verifiers();
  if (!run.facts.interruption.empty())
    judgement.failures.push_back({Promise::kTermination, run.facts.interruption});
  NodeList lost;
  judgement.absences = schedule_churn(run.scenario, run.facts.dimensions.rounds);
  for (const NodeId node : judgement.honest) {
    const NodeState state = run.nodes[node].total().state;
    (state == NodeState::kFinished ? judgement.finishers
     : state == NodeState::kLeft   ? judgement.leavers
                                   : lost)
        .push_back(node);
  }
  judgement.first_owed = first_outputs_owed(run);
  compare_outputs(run, judgement);
  if (!lost.empty() && judgement.failures.empty() &&
      judgement.missing_outputs != run.scenario.expect.missing_outputs) {
    judgement.failures.push_back({Promise::kTermination, describe_loss(run, judgement, lost)});
  }
  check_outputs(run, judgement);
  for (std::string& objection : run.scenario.work->objections(run, judgement))
    judgement.failures.push_back({kExpectation, std::move(objection)});
  gather_evictions(run, judgement);
  measure(run, judgement);
  check_limits(run, judgement);
  judgement.checks = check_promises(run, judgement);
  // A scenario can expect wrong or missing outputs and can leak keys, but cannot waive these.
  for (const Promise promise :
       {Promise::kNoFraming, Promise::kAccountability, Promise::kBoundedHarm}) {
    if (const Check& check = judgement.checks[promise]; check.status == Status::kBroke)
      judgement.failures.push_back({promise, check.detail});
  }
  judgement.verdict = one_line(word_verdict(run, judgement));
  return judgement;
}

}  // namespace interpol
