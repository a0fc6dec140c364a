#include "nodes/record/timeline.h"

#include <map>
#include <set>
#include "nodes/record/seats.h"
#include "nodes/record/stories.h"

namespace interpol {
namespace {

// In the order that they are told within a round.
enum class Kind : uint8_t {
  kHealed,
  kPartition,
  kLeft,
  kCheated,
  kCrashed,
  kEvicted,
  kSuspected,
  kStalled,
  kArrived,
  kReadmitted
};
constexpr std::array<std::string_view, 10> kLabels{"Healed",  "Partition", "Left",      "Cheated",
                                                   "Crashed", "Evicted",   "Suspected", "Stalled",
                                                   "Arrived", "Readmitted"};

// Nodes to which the same thing happened in one round share a line.
using Timeline = std::map<std::tuple<Round, Kind, std::string>, NodeList>;

void add_acts(const Run& run, Timeline& all) {
  for (NodeId node = 0; node < run.nodes.size(); ++node) {
    std::set<std::string> seen;
    for (const Cheated& act : run.nodes[node].all<Cheated>()) {
      if (!seen.insert(act.behavior).second) continue;
      const bool is_crash = mark_of(act, node)->first == "crashed";
      all[{act.round, is_crash ? Kind::kCrashed : Kind::kCheated,
           is_crash ? "" : fmt::format(", beginning the behavior \"{}\"", act.behavior)}]
          .push_back(node);
    }
  }
}

void add_churn(const Run& run, const RunClock& clock, Timeline& all) {
  for (NodeId seat = 0; seat < run.scenario.nodes; ++seat) {
    for (const Left& left : run.nodes[seat].all<Left>())
      all[{left.round, Kind::kLeft, ""}].push_back(seat);
    for (const auto& [event, round] : entrances_of(run.nodes[seat], clock))
      all[{round, Kind::kArrived, event.is_newcomer ? ", as a newcomer" : ", as before"}].push_back(
          seat);
  }
}

std::string tell_evictors(const Run& run, const Judgement& judgement, const Eviction& eviction) {
  // Under `relay` each cheater meets another few nodes, and would get a line of its own.
  if (run.scenario.protocol.relays()) return "";
  const bool has_front = run.scenario.has_honest_front();
  const bool is_by_front = has_front && std::ranges::count(run.nodes.back().all<Evicted>(),
                                                           eviction.node, &Evicted::peer) > 0;
  Names by(is_by_front ? 1 : 0, "the front");
  if (const size_t others = judgement.honest.size() - (has_front ? 1 : 0); others > 0)
    by.push_back(fmt::format("{} of {}", with_commas(eviction.evicted_by - by.size()),
                             counted(others, "honest node")));
  return " (by " + join(by, " and ") + ")";
}

void add_standings(const Run& run, const Judgement& judgement, const RunClock& clock,
                   Timeline& all) {
  // For each evicted node, the rounds from its eviction until a newcomer had its seat.
  std::map<NodeId, RoundRange> evicted_for;
  for (const Eviction& eviction : judgement.evictions) {
    RoundRange& rounds = evicted_for[eviction.node] = {eviction.first_round, UINT32_MAX};
    for (const auto& [event, round] : entrances_of(run.nodes[eviction.node], clock)) {
      if (event.is_newcomer && round >= rounds.first) rounds.last = std::min(rounds.last, round);
    }
    const std::string by = tell_evictors(run, judgement, eviction);
    all[{eviction.first_round, Kind::kEvicted, ", for " + describe(eviction.offence) + by}]
        .push_back(eviction.node);
  }
  // What a node that has not seen the proof thinks of an evicted one is no news.
  const auto is_evicted = [&](NodeId node, Round round) {
    const auto found = evicted_for.find(node);
    return found != evicted_for.end() && round > found->second.first && round < found->second.last;
  };
  std::map<NodeId, Suspected> first_suspicion;
  std::map<NodeId, Round> first_return;
  for (const NodeId node : judgement.honest) {
    for (const Waiting& event : run.nodes[node].all<Waiting>()) {
      if (event.timeouts == 1)
        all[{event.round, Kind::kStalled, ", with too few right peers"}].push_back(node);
    }
    for (const Suspected& event : run.nodes[node].all<Suspected>()) {
      // Every newcomer begins on probation.
      if (event.lapse == Lapse::kIsNew || is_evicted(event.peer, event.round)) continue;
      Suspected& first = first_suspicion.try_emplace(event.peer, event).first->second;
      if (event.round < first.round) first = event;
    }
    for (const Readmitted& event : run.nodes[node].all<Readmitted>()) {
      if (is_evicted(event.peer, event.round)) continue;
      Round& first = first_return.try_emplace(event.peer, event.round).first->second;
      first = std::min(first, event.round);
    }
  }
  for (const auto& [peer, event] : first_suspicion)
    all[{event.round, Kind::kSuspected, fmt::format(" because {}", describe(event.lapse))}]
        .push_back(peer);
  for (const auto& [peer, round] : first_return)
    all[{round, Kind::kReadmitted, ""}].push_back(peer);
}

void add_partitions(const Run& run, Timeline& all) {
  const size_t rounds = run.facts.dimensions.rounds;
  for (const Partition& partition : run.scenario.network.partitions) {
    const Names names = name_groups(partition, run.scenario.nodes);
    if (partition.rounds.first < rounds)
      all[{partition.rounds.first, Kind::kPartition, ": " + join(names, " apart from ")}];
    if (partition.rounds.last < rounds - 1)
      all[{partition.rounds.last + 1, Kind::kHealed, ": the partition is over"}];
  }
}

}  // namespace

void add_timeline(const Run& run, const Judgement& judgement, Sheet& sheet, size_t most_lines) {
  Timeline all;
  add_acts(run, all);
  const RunClock clock(run, judgement);
  add_churn(run, clock, all);
  add_standings(run, judgement, clock, all);
  add_partitions(run, all);
  const auto is_eviction = [](const auto& entry) {
    return std::get<Kind>(entry.first) == Kind::kEvicted;
  };
  size_t evictions_left = std::min<size_t>(most_lines, std::ranges::count_if(all, is_eviction));
  size_t others_left = most_lines - evictions_left;
  for (const auto& entry : all) {
    size_t& left = is_eviction(entry) ? evictions_left : others_left;
    if (left == 0) continue;
    --left;
    const auto& [round, kind, detail] = entry.first;
    sheet.add(
        kLabels.at(static_cast<size_t>(kind)),
        fmt::format(
            "{}in round {}{}{}",
            entry.second.empty()
                ? ""
                : name_participants(entry.second, static_cast<NodeId>(run.scenario.nodes)) + " ",
            round,
            kind != Kind::kSuspected  ? ""
            : entry.second.size() > 1 ? ", each"
                                      : ",",
            detail));
  }
  if (all.size() > most_lines)
    sheet.add("", fmt::format("and {} more, which interpol explain tells",
                              with_commas(all.size() - most_lines)));
}

}  // namespace interpol
