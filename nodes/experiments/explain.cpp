#include "nodes/experiments/explain.h"

#include <map>
#include "formats/text/json.h"
#include "nodes/record/delays.h"
#include "nodes/record/figures.h"
#include "nodes/record/lies.h"
#include "nodes/record/stories.h"
#include "nodes/record/timeline.h"

namespace interpol {
namespace {

constexpr size_t kMostSlowRounds = 10;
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

// Tells of the same slow rounds as the report does, or else of the slowest.
std::string tell_waits(const Run& run, const Judgement& judgement, const NodeList& witnesses,
                       std::optional<Round> only) {
  const RoundTimes times(run, witnesses);
  std::vector<RoundSpan> all;
  for (const Spread& spread : times.spreads()) {
    if (only.value_or(spread.longest.round) == spread.longest.round) all.push_back(spread.longest);
  }
  if (all.empty()) return "";
  std::vector<RoundSpan> slow = only ? all : times.slow_rounds();
  if (slow.empty()) slow = {std::ranges::max(all, {}, &RoundSpan::length)};
  std::string text = only ? "\nThat round" : "\nThe slowest rounds";
  if (const Json figures = figures_of(run, judgement); figures.contains("round_ms_p50"))
    text += ", where the median round took " + in_milliseconds(figures["round_ms_p50"]);
  for (const RoundSpan& span : std::span(slow).first(std::min(slow.size(), kMostSlowRounds)))
    text += "\n  " + times.tell(span);
  if (slow.size() > kMostSlowRounds)
    text += fmt::format("\n  Name any other of the {} slow rounds with --round.",
                        with_commas(slow.size()));
  return text + "\n";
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
  return text + stories +
         tell_waits(run, judgement, is_witness ? NodeList{*node} : judgement.honest, round);
}

}  // namespace interpol
