#include "nodes/scenario/faults.h"

#include "nodes/scenario/document.h"

namespace interpol {
namespace {

// So that the replay stays within a scenario's limit.
constexpr size_t kMostOfEachKind = 2000;

// Returns false if it ends before it has begun.
bool end_before(Round round, const RoundRange& rounds, Json& entry) {
  if (rounds.last >= round && round > 0) entry["to_round"] = round - 1;
  return rounds.first < round;
}

}  // namespace

Faults::Faults(const Scenario& scenario)
    : base_(*scenario.document),
      adversaries_(base_.value("adversaries", Json::array())),
      partitions_(scenario.settled->at("network").at("partitions")),
      current_(scenario) {}

Json Faults::orders() const {
  return {{"adversaries", adversaries_}, {"network", {{"partitions", partitions_}}}};
}

void Faults::adopt(Json adversaries, Json partitions) {
  if (adversaries.size() > std::max(adversaries_.size(), kMostOfEachKind) ||
      partitions.size() > std::max(partitions_.size(), kMostOfEachKind))
    refuse("a cluster takes at most {} orders to cheat, and as many partitions",
           with_commas(kMostOfEachKind));
  Json document = base_;
  document["adversaries"] = adversaries;
  document["network"]["partitions"] = partitions;
  Scenario scenario = parse_scenario(std::move(document), "this order");
  for (const Script& script : scenario.adversaries) {
    expect_allowed(script);
    if (script.needs_leaked_keys())
      refuse("{} runs only in the simulator, since a real node's key cannot leave it",
             script.kind->name);
    if (const std::string& needed = script.kind->needs_work;
        !needed.empty() && needed != scenario.work_key)
      refuse("{} needs a {}", script.kind->name, needed);
  }
  current_ = std::move(scenario);
  adversaries_ = std::move(adversaries);
  partitions_ = std::move(partitions);
}

void Faults::cheat(NodeId node, const std::string& behavior, const Names& settings, Round round) {
  Json entry{{"behavior", behavior}, {"from_round", round}};
  for (const std::string& setting : settings) apply_override(entry, setting);
  if (entry.contains("nodes") || entry.contains("restart_round"))
    refuse("an order to cheat cannot set nodes or restart_round");
  if (entry.contains("from_round")) Value(entry["from_round"], "from_round").count(round);
  entry.emplace("from_round", round);
  entry["nodes"] = NodeList{node};
  Json adversaries = adversaries_;
  adversaries.push_back(entry);
  adopt(std::move(adversaries), partitions_);
}

void Faults::behave(NodeId node, Round round) {
  Json adversaries = Json::array();
  for (const Script& script : current_.adversaries) {
    Json entry = adversaries_[script.number];
    if (!script.names(node) || script.rounds.last < round ||
        (script.kind->ends_node && script.rounds.first < round)) {
      adversaries.push_back(entry);
      continue;
    }
    NodeList others = script.nodes;
    std::erase(others, node);
    entry["nodes"] = others;
    if (!others.empty()) adversaries.push_back(entry);
    entry["nodes"] = NodeList{node};
    if (end_before(round, script.rounds, entry)) adversaries.push_back(entry);
  }
  adopt(std::move(adversaries), partitions_);
}

void Faults::heal(Round round) {
  Json partitions = Json::array();
  for (size_t i = 0; i < partitions_.size(); ++i) {
    Json entry = partitions_[i];
    if (end_before(round, current_.network.partitions[i].rounds, entry))
      partitions.push_back(entry);
  }
  adopt(adversaries_, std::move(partitions));
}

void Faults::partition(const Names& groups, Round round) {
  Json entry{{"from_round", round}, {"groups", Json::array()}};
  for (std::string group : groups) {
    std::erase_if(group, [](char letter) { return letter == '[' || letter == ']'; });
    entry["groups"].push_back(split(group, ','));
  }
  Faults changed = *this;
  changed.heal(round);
  Json partitions = changed.partitions_;
  partitions.push_back(entry);
  adopt(adversaries_, std::move(partitions));
}

// To its peers, a node that comes back was only silent. A scripted restart would come back at
// another time.
void Faults::end_outage(NodeId node, Round round) {
  const auto outage = outages_.extract(node);
  if (outage.empty()) return;
  if (past_outages_.size() < kMostOfEachKind)
    past_outages_.push_back({{"nodes", NodeList{node}},
                             {"behavior", "silent"},
                             {"from_round", outage.mapped()},
                             {"to_round", std::max(round, outage.mapped() + 1) - 1},
                             {"probability", round > outage.mapped() ? 1 : 0}});
}

Json Faults::replay() const {
  Json document = base_;
  Json& all = document["adversaries"] = adversaries_;
  for (Json outage : past_outages_) {
    if (outage["probability"] == 1) outage.erase("probability");
    all.push_back(outage);
  }
  for (const auto& [node, round] : outages_)
    all.push_back({{"nodes", NodeList{node}}, {"behavior", "crash"}, {"from_round", round}});
  if (!partitions_.empty() || document.contains("network"))
    document["network"]["partitions"] = partitions_;
  return document;
}

Names Faults::behaviors_of(NodeId node, Round round) const {
  Names names;
  for (const Script& script : current_.adversaries) {
    if (script.names(node) && script.rounds.contains(round) && !script.kind->ends_node)
      names.push_back(script.kind->name);
  }
  return names;
}

}  // namespace interpol
