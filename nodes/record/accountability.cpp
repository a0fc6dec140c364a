#include <map>

#include "nodes/record/conditions.h"
#include "nodes/record/judgement.h"

namespace interpol {
namespace {

struct Capture {
  NodeId catcher = 0;
  /// The round that the catcher was in.
  Round round = 0;
  bool is_before_closing = true;
};

// Each signed wrong share that an honest node caught for itself, by its sender, earliest first.
std::map<NodeId, std::vector<Capture>> find_catches(const Run& run, const NodeList& honest) {
  std::map<NodeId, std::vector<Capture>> catches;
  for (const NodeId node : honest) {
    const NodeRecord& record = run.nodes[node];
    for (const auto& [time, event] : record.incidents) {
      const auto* eviction = std::get_if<Evicted>(&event);
      const auto* share = eviction != nullptr ? std::get_if<BadShare>(&eviction->offence) : nullptr;
      if (share == nullptr || !share->is_proof) continue;
      Round round = eviction->round;
      while (round + 1 < record.rounds.size() && record.rounds[round].finished < time) ++round;
      catches[eviction->peer].push_back({node, round, time <= record.last_output()});
    }
  }
  for (auto& entry : catches) std::ranges::stable_sort(entry.second, {}, &Capture::round);
  return catches;
}

// Whether the catcher's last messages must have reached `node` while it was still listening. Where
// the time is bounded, the two must end together, and nothing that happened is an excuse.
bool could_reach(const Run& run, const Conditions& conditions, const Capture& caught, NodeId node) {
  if (conditions.churns_after(caught.catcher, caught.round) ||
      conditions.churns_after(node, caught.round))
    return false;
  // Nodes that wait for nobody can end the job before the links of one that arrives are up.
  if (run.scenario.patience == Patience::kNone && conditions.churns_after(node, 0)) return false;
  if (run.facts.engine == Engine::kSimulator && conditions.why_not(Clause::kTime).empty() &&
      run.scenario.blocks.is_split() && run.scenario.verifiers.empty() &&
      !run.scenario.protocol.relays())
    return true;
  const NodeRecord& catcher = run.nodes[caught.catcher];
  const std::optional<Time> catcher_closed = catcher.rounds.back().finished;
  const std::optional<Time> node_closed = run.nodes[node].rounds.back().finished;
  if (conditions.is_standing || !conditions.terms.has_short_delays || !catcher_closed ||
      !node_closed || catcher.total().state != NodeState::kFinished)
    return false;
  // Across an outage, one node may get so far that it has forgotten the round of the proof.
  if (!conditions.is_timely() && run.scenario.work->terms().needs_peers &&
      conditions.rounds > kRoundsOfTrouble)
    return false;
  const auto closing_round = static_cast<Round>(run.facts.dimensions.rounds);
  const bool has_skipped =
      !catcher.all<RoundsSkipped>().empty() || !run.nodes[node].all<RoundsSkipped>().empty();
  return !run.scenario.network.drops(caught.catcher, node, closing_round) &&
         !(has_skipped && !conditions.is_timely()) &&
         to_milliseconds(*catcher_closed - *node_closed) < conditions.terms.timeout_ms / 3;
}

// Under `relay`, a proof goes to the catcher's neighbours that take rows from the cheater first.
// After the catcher's last output, those may have left.
std::vector<Capture> owed_to(NodeId node, NodeId cheater, const GroupTree& tree,
                             std::vector<Capture> catches) {
  const size_t level = tree.level_between(cheater, node);
  std::erase_if(catches, [&](const Capture& each) {
    return !each.is_before_closing || !tree.is_first_source(cheater, node) ||
           !tree.are_neighbours(each.catcher, node) ||
           tree.level_between(each.catcher, node) != level ||
           tree.level_between(each.catcher, cheater) != level;
  });
  return catches;
}

// How many rounds a proof may take, if the honest nodes wait for each other.
std::optional<Round> most_rounds_to_spread(const Run& run, const Conditions& conditions,
                                           const NodeList& honest) {
  const Scenario& scenario = run.scenario;
  // Under `coded` a node does not wait for the catcher, so it may be any number of rounds ahead.
  // Nor does anyone wait for a front, and among workers a few verifiers are no majority.
  if (!conditions.is_timely() || !scenario.blocks.is_split() || scenario.has_front ||
      !conditions.absences.empty() || !scenario.verifiers.empty() || scenario.protocol.relays() ||
      scenario.patience == Patience::kNone || has_suspicion_among(run.nodes, honest))
    return std::nullopt;
  return 3;
}

}  // namespace

Check check_accountability(const Run& run, const Judgement& judgement) {
  if (const auto why = run.scenario.protocol.pledges().no_accountability; !why.empty())
    return not_checked(std::string(why));
  const auto catches = find_catches(run, judgement.honest);
  if (catches.empty()) return not_checked("no honest node caught a signed wrong share");
  const Conditions conditions(run);
  const std::optional<Round> most_rounds = most_rounds_to_spread(run, conditions, judgement.honest);
  if (judgement.finishers.empty()) return not_checked("no honest node stayed up");
  std::map<NodeId, std::vector<Evicted>> evictions_by;
  for (const NodeId node : judgement.finishers) evictions_by[node] = run.nodes[node].evictions();
  const Blocks& blocks = run.scenario.blocks;
  std::optional<Check> check;
  for (const auto& [cheater, all] : catches) {
    for (const NodeId node : blocks.tree ? blocks.tree->neighbours(cheater) : judgement.finishers) {
      const std::vector<Capture> near =
          blocks.tree ? owed_to(node, cheater, *blocks.tree, all) : std::vector<Capture>();
      const std::vector<Capture>& by = blocks.tree ? near : all;
      if (by.empty() || !evictions_by.contains(node)) continue;
      if (!check) check = held();
      const std::vector<Evicted>& evictions = evictions_by[node];
      const auto eviction = std::ranges::lower_bound(evictions, cheater, {}, &Evicted::peer);
      const bool has_evicted = eviction != evictions.end() && eviction->peer == cheater;
      const Round round = by.front().round;
      // Evidence stays with the identity, and goes when that leaves its seat.
      if (conditions.churns_after(cheater, round)) continue;
      if (has_evicted && (!most_rounds || eviction->round <= round + *most_rounds)) continue;
      const std::string story =
          fmt::format("node {} was caught in round {}, but node {} {}", cheater, round, node,
                      has_evicted ? fmt::format("evicted it only in round {}", eviction->round)
                                  : "never evicted it");
      if (std::ranges::any_of(
              by, [&](const Capture& each) { return could_reach(run, conditions, each, node); }))
        return broke(story);
      check = not_checked(story + "; the network may have kept the proof from it");
    }
  }
  return check.value_or(not_checked("no catcher owed its proof to an honest neighbour"));
}

}  // namespace interpol
