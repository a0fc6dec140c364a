#include <set>

#include "nodes/experiments/explore.h"
#include "nodes/record/event_json.h"

namespace interpol {
namespace {

constexpr std::array<std::string_view, 4> kSizeNames{"small", "long", "many nodes", "large shares"};
constexpr std::array<std::string_view, std::variant_size_v<Offence>> kOffenceNames{
    "a bad share", "an unreadable message", "evidence", "false evidence"};

using Seen = std::set<std::pair<std::string_view, std::string_view>>;

void look_at_scenario(const Scenario& scenario, Seen& seen) {
  seen.emplace("patience", kPatienceNames[static_cast<size_t>(scenario.patience)]);
  if (scenario.has_front) seen.emplace("roles", "front");
  if (!scenario.verifiers.empty()) seen.emplace("roles", "workers");
  const NetworkModel& network = scenario.network;
  for (const auto& [is_there, name] : {std::pair{network.latency > Time(), "latency"},
                                       {network.jitter > Time(), "jitter"},
                                       {network.loss > 0, "loss"},
                                       {network.bandwidth_mbps > 0, "bandwidth"},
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

template <size_t Count>
void look_at_checks(std::string_view heading, const std::array<std::string_view, Count>& names,
                    const std::array<Check, Count>& checks, Seen& seen) {
  for (size_t i = 0; i < Count; ++i) {
    if (checks.at(i).status == Status::kHeld) seen.emplace(heading, names.at(i));
  }
}

}  // namespace

void Coverage::add(const Trial& trial, std::optional<Size> size) {
  Seen seen;
  if (size) seen.emplace("sizes", kSizeNames.at(static_cast<size_t>(*size)));
  if (trial.run) {
    look_at_scenario(trial.run->scenario, seen);
    for (NodeId node = 0; node < trial.run->nodes.size(); ++node)
      look_at_events(trial.run->nodes[node],
                     std::ranges::binary_search(trial.judgement.honest, node), seen);
    look_at_checks("promises_held", kPromiseNames, trial.judgement.checks.promises, seen);
    look_at_checks("clauses_held", kClauseNames, trial.judgement.checks.clauses, seen);
  }
  for (const auto& [heading, name] : seen) ++counts_[std::string(heading)][std::string(name)];
}

}  // namespace interpol
