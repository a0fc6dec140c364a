#include <map>

#include "nodes/record/judgement.h"

namespace interpol {
namespace {

bool suspects_an_honest_node(const Run& run, const NodeList& honest) {
  return std::ranges::any_of(honest, [&](NodeId node) {
    return std::ranges::any_of(run.nodes[node].all<Suspected>(), [&](const Suspected& suspicion) {
      return std::ranges::binary_search(honest, suspicion.peer);
    });
  });
}

// For each node that an honest one caught with a signed share, the round that the catcher was in.
std::map<NodeId, Round> first_catches(const Run& run, const NodeList& honest) {
  std::map<NodeId, Round> catches;
  for (const NodeId node : honest) {
    const NodeRecord& record = run.nodes[node];
    for (const auto& [time, event] : record.incidents) {
      const auto* eviction = std::get_if<Evicted>(&event);
      const auto* share = eviction ? std::get_if<BadShare>(&eviction->offence) : nullptr;
      if (share == nullptr || !share->is_proof) continue;
      Round round = eviction->round;
      while (round + 1 < record.rounds.size() && record.rounds[round].finished < time) ++round;
      Round& first = catches.try_emplace(eviction->peer, round).first->second;
      first = std::min(first, round);
    }
  }
  return catches;
}

std::optional<Breach> check_accountability(const Run& run, const NodeList& honest) {
  // Under `coded` a node does not wait for the catcher's share, so it may be any number of rounds
  // ahead.
  const bool in_step =
      run.scenario.protocol.placement == Placement::kSplit && !suspects_an_honest_node(run, honest);
  const std::map<NodeId, Round> catches = first_catches(run, honest);
  for (const NodeId node : honest) {
    const std::vector<Evicted> evictions = run.nodes[node].evictions();
    for (const auto& [cheater, round] : catches) {
      const auto eviction = std::ranges::lower_bound(evictions, cheater, {}, &Evicted::peer);
      if (eviction == evictions.end() || eviction->peer != cheater) {
        return Breach{"Accountability",
                      fmt::format("node {} was caught in round {}, but node {} never evicted it",
                                  cheater, round, node)};
      }
      if (in_step && eviction->round > round + 2) {
        return Breach{
            "Accountability",
            fmt::format("node {} was caught in round {}, but node {} evicted it only in round {}",
                        cheater, round, node, eviction->round)};
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Breach> check_timed_promises(const Run& run, const NodeList& honest) {
  if (run.facts.engine != Engine::kSimulator || !run.facts.interruption.empty())
    return std::nullopt;
  return run.facts.has_timely_network ? check_accountability(run, honest) : std::nullopt;
}

}  // namespace interpol
