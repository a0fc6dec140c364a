#include "nodes/report/crowd.h"

#include <map>

namespace interpol {
namespace {

// Counts each node once, in the round in which an honest node first did that to it.
Json figure_of_standings(const Run& run, const Judgement& judgement, size_t step) {
  std::map<NodeId, Round> suspects;
  for (const NodeId node : judgement.honest) {
    for (const Suspected& event : run.nodes[node].all<Suspected>()) {
      Round& first = suspects.try_emplace(event.peer, event.round).first->second;
      first = std::min(first, event.round);
    }
  }
  std::vector<std::array<size_t, 3>> counts(divide_up(run.facts.dimensions.rounds, step));
  for (const auto& [node, round] : suspects)
    ++counts[round / step].at(std::ranges::binary_search(judgement.honest, node) ? 0 : 1);
  for (const Eviction& eviction : judgement.evictions) ++counts[eviction.first_round / step][2];
  Json rows = Json::array();
  for (size_t i = 0; i < counts.size(); ++i)
    rows.push_back({std::to_string(i * step), counts[i][0], counts[i][1], counts[i][2]});
  return {{"id", "standings"},
          {"title", "Evictions and suspicions"},
          {"caption",
           "A node counts in the round in which an honest node first evicted or suspected it. An "
           "honest node is suspected when it is late because it waited for a cheater. To follow "
           "one node, use interpol explain with --node."},
          {"heading", Names{"round", "honest, suspected", "cheater, suspected", "evicted"}},
          {"rows", rows},
          {"bars",
           {{"x", "Round"}, {"y", "Nodes"}, {"colours", Names{"#56b4e9", "#e69f00", "#1b1f24"}}}}};
}

struct Quantity {
  const char* id;
  const char* title;
  const char* unit;
  uint64_t Usage::* figure;
};

Json histogram_of(const Run& run, const Judgement& judgement, const Quantity& quantity) {
  constexpr uint64_t kBars = 24;
  std::vector<uint64_t> values;
  for (const NodeId node : judgement.finishers)
    values.push_back(run.nodes[node].total().*quantity.figure / run.facts.dimensions.rounds);
  const auto [least, most] = std::ranges::minmax(values);
  const uint64_t width = (most - least) / kBars + 1;
  std::vector<size_t> counts((most - least) / width + 1);
  for (const uint64_t value : values) ++counts[(value - least) / width];
  Json rows = Json::array();
  for (size_t i = 0; i < counts.size(); ++i)
    rows.push_back({with_commas(least + i * width), counts[i]});
  return {{"id", quantity.id},
          {"title", quantity.title},
          {"caption",
           fmt::format("These are the honest nodes' means over all rounds. The busiest had {}. "
                       "Each bar is labelled with its least value.",
                       with_commas(most))},
          {"heading", Names{quantity.unit, "honest nodes"}},
          {"rows", rows},
          {"bars", {{"x", quantity.unit}, {"y", "Nodes"}, {"colours", Names{"#0072b2"}}}}};
}

}  // namespace

Json figures_of_crowd(const Run& run, const Judgement& judgement, size_t step) {
  Json figures = Json::array({figure_of_standings(run, judgement, step)});
  if (judgement.finishers.empty()) return figures;
  for (const Quantity& quantity :
       {Quantity{"work", "Work", "Multiplications a round", &Usage::round_multiplications},
        {"messages", "Messages", "Messages sent a round", &Usage::messages_sent},
        {"traffic", "Traffic", "Bytes sent a round", &Usage::bytes_sent}})
    figures.push_back(histogram_of(run, judgement, quantity));
  return figures;
}

}  // namespace interpol
