#include <set>

#include "nodes/record/judgement.h"

namespace interpol {
namespace {

bool suspects_an_honest_node(const Run& run, const NodeList& honest) {
  return std::ranges::any_of(honest, [&](NodeId node) {
    return std::ranges::any_of(run.nodes[node].incidents, [&](const Incident& incident) {
      return incident.event.kind == Event::Kind::kSuspected &&
             std::ranges::binary_search(honest, incident.event.peer);
    });
  });
}

// For each node that an honest one caught with a signed share, the round that the catcher was in.
std::map<NodeId, Round> first_catches(const Run& run, const NodeList& honest) {
  std::map<NodeId, Round> catches;
  for (const NodeId node : honest) {
    const NodeRecord& record = run.nodes[node];
    for (const auto& [time, event] : record.incidents) {
      if (event.kind != Event::Kind::kEvicted ||
          (event.text != kWrongShare && event.text != kMalformedShare))
        continue;
      Round round = event.round;
      while (round + 1 < record.rounds.size() && record.rounds[round].finished < time) ++round;
      Round& first = catches.try_emplace(event.peer, round).first->second;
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
    const std::vector<const Event*> evictions = run.nodes[node].evictions();
    for (const auto& [cheater, round] : catches) {
      const auto eviction = std::ranges::lower_bound(evictions, cheater, {}, &Event::peer);
      if (eviction == evictions.end() || (*eviction)->peer != cheater) {
        return Breach{"Accountability",
                      fmt::format("node {} was caught in round {}, but node {} never evicted it",
                                  cheater, round, node)};
      }
      if (in_step && (*eviction)->round > round + 2) {
        return Breach{
            "Accountability",
            fmt::format("node {} was caught in round {}, but node {} evicted it only in round {}",
                        cheater, round, node, (*eviction)->round)};
      }
    }
  }
  return std::nullopt;
}

std::optional<Breach> check_balance(const Run& run, NodeId node) {
  const NodeRecord& record = run.nodes[node];
  std::set<NodeId> absent;
  auto incident = record.incidents.begin();
  for (Round number = 0; number < record.rounds.size(); ++number) {
    const RoundRecord& round = record.rounds[number];
    if (!round.started) continue;
    for (; incident != record.incidents.end() && incident->time <= *round.started; ++incident) {
      const Event& event = incident->event;
      if (event.kind == Event::Kind::kEvicted || event.kind == Event::Kind::kSuspected)
        absent.insert(event.peer);
      if (event.kind == Event::Kind::kReadmitted) absent.erase(event.peer);
    }
    const size_t members = run.nodes.size() - absent.size();
    if (round.served_rows > run.facts.rows / members + 2) {
      return Breach{"Balance",
                    fmt::format("in round {}, node {} served {} of {} rows as one of {} members",
                                number, node, round.served_rows, run.facts.rows, members)};
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Breach> check_timed_promises(const Run& run, const NodeList& honest) {
  if (run.facts.engine != "sim" || !run.facts.interruption.empty()) return std::nullopt;
  for (const NodeId node :
       run.scenario.protocol.placement == Placement::kSplit && !run.scenario.ledger ? honest
                                                                                    : NodeList()) {
    if (auto breach = check_balance(run, node)) return breach;
  }
  return run.facts.has_timely_network ? check_accountability(run, honest) : std::nullopt;
}

}  // namespace interpol
