#include "nodes/record/stories.h"

#include <fmt/ranges.h>
#include <map>
#include <set>
#include "nodes/record/event_json.h"

namespace interpol {

std::string announcement_of(const Event& event) {
  if (const auto* out = std::get_if<Evicted>(&event))
    return fmt::format("Round {}: node {} is evicted, for {}.", out->round, out->peer,
                       describe(out->offence));
  if (const auto* out = std::get_if<Suspected>(&event))
    return fmt::format("Round {}: node {} is suspected: {}.", out->round, out->peer,
                       describe(out->lapse));
  if (const auto* back = std::get_if<Readmitted>(&event))
    return fmt::format("Round {}: node {} is back.", back->round, back->peer);
  if (const auto* failure = std::get_if<CannotJoin>(&event))
    return fmt::format("Round {}: a newcomer cannot join, since {}.", failure->round,
                       describe(failure->obstacle));
  if (const auto* wait = std::get_if<Waiting>(&event); wait != nullptr && wait->timeouts == 1)
    return fmt::format("Round {}: stalled, because too few right nodes answer for the table.",
                       wait->round);
  return "";
}

std::optional<std::pair<std::string_view, NodeId>> mark_of(const Event& event, NodeId recorder) {
  if (const auto* cheat = std::get_if<Cheated>(&event)) {
    const auto kind = behavior_kinds().find(cheat->behavior);
    return std::pair(
        kind != behavior_kinds().end() && kind->second.ends_node ? "crashed" : "cheated", recorder);
  }
  if (announcement_of(event).empty() || !peer_of(event)) return std::nullopt;
  return std::pair(name_of(event), peer_of(event).value());
}

std::string reason_of(const Event& event) {
  if (const auto* cheat = std::get_if<Cheated>(&event))
    return fmt::format("its behavior was \"{}\"", cheat->behavior);
  if (const auto* out = std::get_if<Evicted>(&event)) return "for " + describe(out->offence);
  const auto* out = std::get_if<Suspected>(&event);
  return out != nullptr ? std::string(describe(out->lapse)) : "";
}

std::string name_participants(NodeList nodes, NodeId front) {
  std::ranges::sort(nodes);
  if (std::erase(nodes, front) == 0) return name_nodes(nodes);
  return nodes.empty() ? "the front" : "the front and " + name_nodes(nodes);
}

std::string function_of(const Evicted& eviction, const Scenario& scenario) {
  const Names& names = scenario.function_names;
  return eviction.matrix && *eviction.matrix < names.size() ? one_line(names[*eviction.matrix])
                                                            : "";
}

Names tell_eviction(const std::vector<Testimony>& testimonies, const Scenario& scenario) {
  const auto front = static_cast<NodeId>(scenario.nodes);
  std::multimap<Round, std::string> lines;
  std::set<std::string> behaviors;
  std::map<std::tuple<Round, bool, std::string>, NodeList> verdicts;
  const Evicted* first_catch = nullptr;
  for (const auto& [recorder, event] : testimonies) {
    if (const auto* cheat = std::get_if<Cheated>(&event);
        cheat != nullptr && behaviors.insert(cheat->behavior).second)
      lines.emplace(cheat->round, fmt::format("it began the behavior \"{}\"", cheat->behavior));
    const auto* eviction = std::get_if<Evicted>(&event);
    if (eviction == nullptr) continue;
    const std::string function = function_of(*eviction, scenario);
    verdicts[{eviction->round, std::holds_alternative<ShownEvidence>(eviction->offence),
              describe(eviction->offence) + (function.empty() ? "" : " of " + quote(function))}]
        .push_back(recorder);
    if (eviction->discrepancy && (first_catch == nullptr || eviction->round < first_catch->round))
      first_catch = eviction;
  }
  if (first_catch != nullptr) {
    const Discrepancy& found = *first_catch->discrepancy;
    std::string line = fmt::format(
        "its share was wrong in {} ({}{})",
        counted(found.wrong_rows, found.right.empty() ? "column" : "row"),
        fmt::join(found.rows, ", "), found.wrong_rows > found.rows.size() ? ", ..." : "");
    if (!found.right.empty())
      line += fmt::format(". For row {} it claimed {}, and the right value is {}",
                          found.rows.front(), found.claimed, found.right);
    lines.emplace(first_catch->round, line);
  }
  for (const auto& [verdict, by] : verdicts) {
    const auto& [round, was_shown, reason] = verdict;
    lines.emplace(round, fmt::format(fmt::runtime(was_shown ? "{}, on being shown {}, evicted it"
                                                            : "{} evicted it for {}"),
                                     name_participants(by, front), reason));
  }
  Names story;
  for (const auto& [round, line] : lines)
    story.push_back(fmt::format("Round {}: {}.", round, line));
  return story;
}

std::map<NodeId, Names> tell_evictions(const Run& run, const Judgement& judgement) {
  std::map<NodeId, std::vector<Testimony>> testimonies;
  for (const NodeId node : judgement.honest) {
    for (const Evicted& event : run.nodes[node].evictions())
      testimonies[event.peer].emplace_back(node, event);
  }
  std::map<NodeId, Names> stories;
  for (auto& [node, told] : testimonies) {
    for (const Cheated& event : run.nodes[node].all<Cheated>()) told.emplace_back(node, event);
    stories[node] = tell_eviction(told, run.scenario);
  }
  return stories;
}

Names name_groups(const Partition& partition, size_t nodes) {
  std::map<uint32_t, NodeList> groups;
  for (NodeId node = 0; node < nodes; ++node) groups[partition.group_of[node]].push_back(node);
  Names names;
  for (const auto& group : groups) names.push_back(name_nodes(group.second));
  return names;
}

}  // namespace interpol
