#include "nodes/experiments/explain.h"

#include <map>
#include "nodes/record/lies.h"
#include "nodes/record/spans.h"
#include "nodes/record/timeline.h"

namespace interpol {
namespace {

constexpr size_t kMostSlowRounds = 5;
constexpr size_t kMostSuspicions = 40;
constexpr size_t kMostSubjects = 100;

// For one node: in which round who did what to it.
using Suspicions = std::map<std::pair<Round, std::string>, NodeList>;

std::map<NodeId, Suspicions> find_suspicions(const Run& run, const Judgement& judgement) {
  std::map<NodeId, Suspicions> found;
  for (const NodeId node : judgement.honest) {
    for (const Suspected& event : run.nodes[node].all<Suspected>())
      found[event.peer]
           [{event.round, fmt::format("stopped waiting for it, because {}", describe(event.lapse))}]
               .push_back(node);
    for (const Readmitted& event : run.nodes[node].all<Readmitted>())
      found[event.peer][{event.round, "took it back"}].push_back(node);
  }
  return found;
}

std::string tell_suspicions(const Run& run, const Suspicions& found, NodeId subject,
                            std::optional<Round> only) {
  Names lines;
  for (const auto& [what, by] : found) {
    if (only.value_or(what.first) == what.first && lines.size() < kMostSuspicions)
      lines.push_back(fmt::format("Round {}: {} {}.", what.first,
                                  name_participants(by, static_cast<NodeId>(run.scenario.nodes)),
                                  what.second));
  }
  return lines.empty()
             ? ""
             : fmt::format("\nWhy node {} was suspected\n  {}\n", subject, join(lines, "\n  "));
}

std::string tell_waits(const Run& run, const NodeList& witnesses, std::optional<Round> only) {
  std::vector<RoundSpan> waits;
  for (const Spread& spread : round_spreads(run, witnesses)) waits.push_back(spread.longest);
  if (waits.empty()) return "";
  std::ranges::stable_sort(waits, std::greater(), &RoundSpan::length);
  const Time usual = waits[waits.size() / 2].length;
  Names lines;
  for (const RoundSpan& wait : waits) {
    if (only ? wait.round != only
             : lines.size() == kMostSlowRounds || (wait.length < 2 * usual && !lines.empty()))
      continue;
    lines.push_back(fmt::format("Round {} on node {} took {:.3f} ms: {}.", wait.round, wait.node,
                                to_milliseconds(wait.length), wait.cause(run)));
  }
  return fmt::format("\n{}, where the median is {:.3f} ms\n  {}\n",
                     only ? "That round" : "The slowest rounds", to_milliseconds(usual),
                     join(lines, "\n  "));
}

}  // namespace

std::string tell_run(const Run& run, const Judgement& judgement, std::optional<Round> round,
                     std::optional<NodeId> node) {
  std::string text = judgement.verdict + "\n";
  Sheet sheet;
  if (!round && !node) add_timeline(run, judgement, sheet, 1000);
  if (!round && !node && run.scenario.protocol.relays()) add_lies(run, judgement, sheet);
  if (!sheet.lines().empty()) text += "\nWhat happened\n";
  for (const SummaryLine& line : sheet.lines())
    text += fmt::format("  {:<11}{}\n", line.label, line.text);
  std::string stories;
  const std::map<NodeId, Names> evictions = tell_evictions(run, judgement);
  std::map<NodeId, Suspicions> suspicions = find_suspicions(run, judgement);
  size_t subjects = 0;
  for (const NodeId subject : node ? NodeList{*node} : all_nodes(run.nodes.size())) {
    std::string story = tell_suspicions(run, suspicions[subject], subject, round);
    if (evictions.contains(subject))
      story.insert(0, fmt::format("\nWhy node {} was evicted\n  {}\n", subject,
                                  join(evictions.at(subject), "\n  ")));
    if (!story.empty() && ++subjects <= kMostSubjects) stories += story;
  }
  if (subjects > kMostSubjects)
    stories += fmt::format("\nAnother {} evicted or suspected. Name one with --node.\n",
                           subjects - kMostSubjects == 1
                               ? "node was"
                               : with_commas(subjects - kMostSubjects) + " nodes were");
  if (node && stories.empty())
    stories = fmt::format("\nNo honest node evicted or suspected node {}{}.\n", *node,
                          round ? " in that round" : "");
  const bool is_witness = node && std::ranges::binary_search(judgement.honest, *node);
  return text + stories + tell_waits(run, is_witness ? NodeList{*node} : judgement.honest, round);
}

}  // namespace interpol
