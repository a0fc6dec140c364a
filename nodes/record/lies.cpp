#include "nodes/record/lies.h"

#include <map>
#include <set>

namespace interpol {
namespace {

// The wrong shares of one sender that honest nodes caught.
struct Reach {
  Round first_round = UINT32_MAX;
  std::set<size_t> levels = {};
  std::set<NodeId> catchers = {};
};

struct Lies {
  Lies(const Run& run, const Judgement& judgement)
      : from_cheaters(run.scenario.blocks.tree->levels()), passed_on(from_cheaters) {
    for (const NodeId node : judgement.honest) {
      for (Round round = 0; round < run.facts.dimensions.rounds; ++round) {
        for (const NodeId sender : run.nodes[node].failures_in(round)) {
          // Only a damaged log can say so.
          if (sender == node) continue;
          const size_t level = run.scenario.blocks.tree->level_between(node, sender);
          const bool is_honest = std::ranges::binary_search(judgement.honest, sender);
          ++(is_honest ? passed_on : from_cheaters)[level];
          Reach& reach = reaches[sender];
          reach.first_round = std::min(reach.first_round, round);
          reach.levels.insert(level);
          reach.catchers.insert(node);
        }
      }
    }
  }

  /// At each level, how many came straight from a cheater, and how many from a fooled honest node.
  std::vector<uint64_t> from_cheaters;
  std::vector<uint64_t> passed_on;
  std::map<NodeId, Reach> reaches;
};

uint64_t sum_of(const std::vector<uint64_t>& counts) {
  return std::accumulate(counts.begin(), counts.end(), uint64_t{0});
}

// A lie that fooled a node shows only in the outputs, unless that node passed it on.
std::string tell_ending(const Lies& lies, const Judgement& judgement) {
  if (const uint64_t further = sum_of(lies.passed_on); further > 0)
    return with_commas(further) + " more came from honest nodes that had been fooled";
  if (judgement.wrong_outputs > 0) return "others fooled the nodes that they reached";
  return "no honest node passed one on";
}

}  // namespace

std::string describe_groups(const Scenario& scenario) {
  const GroupTree& tree = *scenario.blocks.tree;
  if (tree.levels() == 1) return "one first group, in which each node sends to all the others";
  size_t groups = 1;
  Names fanouts;
  for (size_t level = 1; level < tree.levels(); ++level) {
    groups *= tree.siblings(0, level).size();
    fanouts.push_back(std::to_string(tree.siblings(0, level).size()));
  }
  return fmt::format("{} first groups of about {} nodes, joined by {}", with_commas(groups),
                     (scenario.nodes + groups / 2) / groups, join(fanouts, ", then by "));
}

void add_lies(const Run& run, const Judgement& judgement, Sheet& sheet) {
  const Lies lies(run, judgement);
  if (lies.reaches.empty()) return;
  const uint64_t stopped = sum_of(lies.from_cheaters);
  sheet.add("Lies", fmt::format("{} stopped at the first honest node; {}",
                                counted(stopped, "wrong share"), tell_ending(lies, judgement)));
}

Json figures_of_lies(const Run& run, const Judgement& judgement) {
  const Lies lies(run, judgement);
  if (lies.reaches.empty()) return Json::array();
  Json levels = Json::array();
  for (size_t level = 0; level < lies.passed_on.size(); ++level)
    levels.push_back({std::to_string(level), lies.passed_on[level], lies.from_cheaters[level]});
  std::vector<const std::pair<const NodeId, Reach>*> widest;
  for (const auto& entry : lies.reaches) widest.push_back(&entry);
  std::ranges::stable_sort(widest, std::greater(),
                           [](const auto* entry) { return entry->second.catchers.size(); });
  Json senders = Json::array();
  for (const auto* entry : widest) {
    const auto& [sender, reach] = *entry;
    const bool is_honest = std::ranges::binary_search(judgement.honest, sender);
    senders.push_back({sender, is_honest ? "fooled" : "cheater", reach.first_round,
                       fmt::format("{}", fmt::join(reach.levels, " ")), reach.catchers.size()});
  }
  return {
      {{"id", "lies"},
       {"title", "How far lies got"},
       {"caption",
        "These are the wrong shares that honest nodes caught, by the level at which they were "
        "sent. Level 0 is a node's first group. A node checks rows before it passes them on, "
        "and " +
            tell_ending(lies, judgement) + "."},
       {"heading",
        Names{"level", "passed on by an honest node", "stopped at the first honest node"}},
       {"rows", levels},
       {"bars", {{"x", "Level"}, {"y", "Wrong shares"}, {"colours", Names{"#d55e00", "#0072b2"}}}}},
      {{"id", "liars"},
       {"title", "Whom each liar reached"},
       {"caption",
        "Each of these honest nodes caught the lie for itself. The widest reach comes first."},
       {"heading", Names{"sender", "role", "first round", "levels", "honest nodes reached"}},
       {"rows", senders},
       {"mostShown", 8}}};
}

}  // namespace interpol
