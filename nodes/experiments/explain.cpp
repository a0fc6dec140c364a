#include "nodes/experiments/explain.h"

#include <map>
#include "nodes/record/spans.h"
#include "nodes/record/timeline.h"

namespace interpol {
namespace {

constexpr size_t kMostSlowRounds = 5;
constexpr size_t kMostSuspicions = 40;

std::string tell_suspicions(const Run& run, const Judgement& judgement, NodeId subject,
                            std::optional<Round> only) {
  std::map<std::pair<Round, std::string>, NodeList> found;
  for (const NodeId node : judgement.honest) {
    for (const Suspected& event : run.nodes[node].all<Suspected>()) {
      if (event.peer == subject)
        found[{event.round,
               fmt::format("stopped waiting for it, because {}", describe(event.lapse))}]
            .push_back(node);
    }
    for (const Readmitted& event : run.nodes[node].all<Readmitted>()) {
      if (event.peer == subject) found[{event.round, "took it back"}].push_back(node);
    }
  }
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
  if (!sheet.lines().empty()) text += "\nWhat happened\n";
  for (const SummaryLine& line : sheet.lines())
    text += fmt::format("  {:<11}{}\n", line.label, line.text);
  std::string stories;
  const std::map<NodeId, Names> evictions = tell_evictions(run, judgement);
  for (const NodeId subject : node ? NodeList{*node} : all_nodes(run.nodes.size())) {
    if (evictions.contains(subject))
      stories += fmt::format("\nWhy node {} was evicted\n  {}\n", subject,
                             join(evictions.at(subject), "\n  "));
    stories += tell_suspicions(run, judgement, subject, round);
  }
  if (node && stories.empty())
    stories = fmt::format("\nNo honest node evicted or suspected node {}{}.\n", *node,
                          round ? " in that round" : "");
  const bool is_witness = node && std::ranges::binary_search(judgement.honest, *node);
  return text + stories + tell_waits(run, is_witness ? NodeList{*node} : judgement.honest, round);
}

}  // namespace interpol
