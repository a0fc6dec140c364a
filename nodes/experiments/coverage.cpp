#include <set>

#include "nodes/experiments/explore.h"
#include "nodes/record/event_json.h"

namespace interpol {
namespace {

constexpr std::array<std::string_view, 5> kSizeNames{"small", "long", "many nodes", "large shares",
                                                     "large job"};
constexpr std::array<std::string_view, std::variant_size_v<Offence>> kOffenceNames{
    "a bad share", "an unreadable message", "evidence", "false evidence",
    "the protocol's own rule"};

using Seen = std::set<std::pair<std::string_view, std::string_view>>;

void look_at_tree(const Scenario& scenario, const GroupTree& tree, Seen& seen) {
  if (tree.levels() > 2) seen.emplace("relaying", "three levels or more");
  for (const Script& script : scenario.adversaries) {
    if (script.from_level > 0) seen.emplace("relaying", "cheating only at upper levels");
    if (!script.nodes.empty() && tree.levels() > 1 &&
        std::ranges::includes(script.nodes, tree.members(tree.group_of(script.nodes.front(), 1))))
      seen.emplace("relaying", "a gang that fills a group");
  }
}

void look_at_scenario(const Scenario& scenario, Seen& seen) {
  seen.emplace("patience", kPatienceNames[static_cast<size_t>(scenario.patience)]);
  if (scenario.has_front) seen.emplace("roles", "front");
  if (scenario.has_front && !scenario.has_honest_front()) seen.emplace("roles", "cheating front");
  if (scenario.is_standing) seen.emplace("roles", "standing");
  if (!scenario.keys().get("churn").items().empty()) seen.emplace("roles", "churn");
  if (scenario.work->terms().needs_peers) seen.emplace("roles", "table");
  if (!scenario.verifiers.empty()) seen.emplace("roles", "workers");
  if (const auto& tree = scenario.blocks.tree) look_at_tree(scenario, *tree, seen);
  const NetworkModel& network = scenario.network;
  for (const auto& [is_there, name] : {std::pair{network.latency > Time(), "latency"},
                                       {network.jitter > Time(), "jitter"},
                                       {network.loss > 0, "loss"},
                                       {network.limits_bandwidth(), "bandwidth"},
                                       {!network.partitions.empty(), "partitions"},
                                       {!network.cuts.empty(), "cuts"}}) {
    if (is_there) seen.emplace("network", name);
  }
}

void look_at_events(const NodeRecord& record, bool is_honest, Seen& seen) {
  if (record.lives.size() > 1) seen.emplace("events", "restarted");
  for (const auto& [time, event] : record.incidents) {
    if (const auto* cheat = std::get_if<Cheated>(&event)) {
      seen.emplace("behaviors", cheat->behavior);
    } else if (is_honest) {
      seen.emplace("events", name_of(event));
      if (const auto* out = std::get_if<Evicted>(&event))
        seen.emplace("evicted_for", kOffenceNames.at(out->offence.index()));
      if (const auto* out = std::get_if<Suspected>(&event))
        seen.emplace("suspected_because", describe(out->lapse));
    }
  }
}

void look_at_checks(const Checks& checks, Seen& seen) {
  for (size_t i = 0; i < kPromiseNames.size(); ++i) {
    if (checks.promises.at(i).status == Status::kHeld)
      seen.emplace("promises_held", kPromiseNames.at(i));
  }
  for (size_t i = 0; i < kClauseNames.size(); ++i) {
    if (checks.clauses.at(i).status == Status::kHeld)
      seen.emplace("clauses_held", kClauseNames.at(i));
    if (checks.clauses.at(i).could_fail) seen.emplace("could_fail", kClauseNames.at(i));
  }
}

}  // namespace

void Coverage::add(const Trial& trial, std::optional<Size> size) {
  Seen seen;
  for (const std::string_view clause : kClauseNames)
    counts_["could_fail"].try_emplace(std::string(clause));
  if (size) seen.emplace("sizes", kSizeNames.at(static_cast<size_t>(*size)));
  if (trial.run) {
    look_at_scenario(trial.run->scenario, seen);
    for (NodeId node = 0; node < trial.run->nodes.size(); ++node)
      look_at_events(trial.run->nodes[node],
                     std::ranges::binary_search(trial.judgement.honest, node), seen);
    look_at_checks(trial.judgement.checks, seen);
  }
  for (const auto& [heading, name] : seen) ++counts_[std::string(heading)][std::string(name)];
}

}  // namespace interpol
