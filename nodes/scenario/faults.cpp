#include "nodes/scenario/faults.h"

#include <regex>
#include "nodes/scenario/document.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// So that the replay stays within a scenario's limit.
constexpr size_t kMostOfEachKind = 2000;

// Returns false if it ends before it has begun.
bool end_before(Round round, RoundRange& rounds, Json& entry) {
  if (rounds.last >= round && round > 0) entry["to_round"] = rounds.last = round - 1;
  return rounds.first < round;
}

}  // namespace

Fault Fault::cheat(NodeId node, const std::string& behavior, const Names& settings, Round round) {
  Json entry{{"behavior", behavior}, {"from_round", round}};
  for (const std::string& setting : settings) apply_override(entry, setting);
  for (const auto& [key, value] : entry.items()) {
    if (!can_set(key))
      refuse("{} is for a scenario, since an order is for one node as it is now", key);
  }
  if (entry.contains("from_round")) Value(entry["from_round"], "from_round").count(round);
  entry.emplace("from_round", round);
  entry["nodes"] = NodeList{node};
  return {Kind::kCheat, round, node, std::move(entry)};
}

Fault Fault::partition(const Names& groups, Round round) {
  Json entry{{"from_round", round}, {"groups", Json::array()}};
  for (std::string group : groups) {
    std::erase_if(group, [](char letter) { return letter == '[' || letter == ']'; });
    entry["groups"].push_back(split(group, ','));
  }
  return {Kind::kPartition, round, 0, std::move(entry)};
}

Faults::Faults(const Scenario& scenario)
    : bare_(*scenario.document),
      adversaries_(bare_.value("adversaries", Json::array())),
      partitions_(scenario.settled->at("network").at("partitions")),
      current_(scenario) {
  bare_.erase("adversaries");
  if (bare_.contains("network")) bare_["network"].erase("partitions");
}

Scenario Faults::parse_alone(const Fault& fault) const {
  Json document = bare_;
  (fault.kind == Fault::Kind::kCheat ? document["adversaries"] : document["network"]["partitions"])
      .push_back(fault.entry);
  try {
    return parse_scenario(std::move(document), "this order");
  } catch (const InputError& error) {
    // Whoever gives an order has written no list.
    static const std::regex place(R"((adversaries|network\.partitions)\[0\](\.|: ))");
    refuse("{}",
           std::regex_replace(error.what(), place, "", std::regex_constants::format_first_only));
  }
}

void Faults::expect_possible(const Fault& fault) const {
  if (fault.kind != Fault::Kind::kCheat && fault.kind != Fault::Kind::kPartition) return;
  if ((fault.kind == Fault::Kind::kCheat ? adversaries_ : partitions_).size() >= kMostOfEachKind)
    refuse("a cluster takes at most {} orders to cheat, and as many partitions",
           with_commas(kMostOfEachKind));
  const Scenario scenario = parse_alone(fault);
  expect_allowed(scenario);
  for (const Script& script : scenario.adversaries) {
    if (script.needs_leaked_keys())
      refuse("{} runs only in the simulator, since a real node's key cannot leave it",
             script.kind->name);
    if (const std::string& needed = script.kind->needs_work;
        !needed.empty() && needed != scenario.work_key)
      refuse("{} needs a {}", script.kind->name, needed);
  }
}

void Faults::apply(const Fault& fault) {
  switch (fault.kind) {
    case Fault::Kind::kCheat: {
      Script script = parse_alone(fault).adversaries.at(0);
      if (script.rounds.first == fault.round) behave(fault.node, fault.round, &script);
      script.number = adversaries_.size();
      current_.adversaries.push_back(std::move(script));
      return adversaries_.push_back(fault.entry);
    }
    case Fault::Kind::kPartition:
      heal(fault.round);
      current_.network.partitions.push_back(parse_alone(fault).network.partitions.at(0));
      return partitions_.push_back(fault.entry);
    case Fault::Kind::kBehave:
      return behave(fault.node, fault.round);
    case Fault::Kind::kHeal:
      return heal(fault.round);
    case Fault::Kind::kDown:
      return void(outages_.try_emplace(fault.node, fault.round));
    case Fault::Kind::kUp:
      return end_outage(fault.node, fault.round);
  }
}

void Faults::behave(NodeId node, Round round, const Script* successor) {
  std::vector<Script> scripts = std::exchange(current_.adversaries, {});
  Json entries = std::exchange(adversaries_, Json::array());
  const auto keep = [&](Script script, Json entry) {
    script.number = adversaries_.size();
    current_.adversaries.push_back(std::move(script));
    adversaries_.push_back(std::move(entry));
  };
  for (Script& script : scripts) {
    Json& entry = entries[script.number];
    const bool is_meant = successor == nullptr ||
                          (script.kind == successor->kind && script.targets == successor->targets &&
                           script.rounds.first <= round);
    if (is_meant && script.names(node) && script.rounds.last >= round &&
        !(script.kind->ends_node && script.rounds.first < round)) {
      std::erase(script.nodes, node);
      entry["nodes"] = script.nodes;
      if (!script.nodes.empty()) keep(script, entry);
      entry["nodes"] = script.nodes = {node};
      if (!end_before(round, script.rounds, entry)) {
        // A table's columns meet the faults of the next round, so the node may have lied already.
        // A script that never acts keeps it from counting as honest.
        if (successor != nullptr || script.rounds.first > round ||
            !current_.work->terms().needs_peers)
          continue;
        entry["probability"] = script.probability = 0;
        entry["to_round"] = script.rounds.last = round;
      }
    }
    keep(std::move(script), std::move(entry));
  }
}

void Faults::heal(Round round) {
  std::vector<Partition>& partitions = current_.network.partitions;
  for (size_t i = partitions.size(); i-- > 0;) {
    if (end_before(round, partitions[i].rounds, partitions_[i])) continue;
    partitions.erase(partitions.begin() + static_cast<ptrdiff_t>(i));
    partitions_.erase(i);
  }
}

// To its peers, a node that comes back was only silent. A scripted restart would come back at
// another time. A table may have waited for the node within a round, so there its links are cut
// instead: a cut ends once a node has waited out its rounds.
void Faults::end_outage(NodeId node, Round round) {
  const auto outage = outages_.extract(node);
  if (outage.empty() || past_outages_.size() + past_cuts_.size() >= kMostOfEachKind) return;
  const Json rounds{{"from_round", outage.mapped()},
                    {"to_round", std::max(round, outage.mapped() + 1) - 1}};
  if (current_.work->terms().needs_peers && current_.protocol.has_keys()) {
    if (round <= outage.mapped()) return;
    past_cuts_.push_back(
        {{"from", NodeList{node}}, {"to", without(all_nodes(current_.nodes), {node})}});
    return past_cuts_.back().update(rounds);
  }
  past_outages_.push_back({{"nodes", NodeList{node}}, {"behavior", "silent"}});
  past_outages_.back().update(rounds);
  if (round <= outage.mapped()) past_outages_.back()["probability"] = 0;
}

Json Faults::replay() const {
  Json document = bare_;
  Json& all = document["adversaries"] = adversaries_;
  all.insert(all.end(), past_outages_.begin(), past_outages_.end());
  for (const auto& [node, round] : outages_)
    all.push_back({{"nodes", NodeList{node}}, {"behavior", "crash"}, {"from_round", round}});
  if (!partitions_.empty() || document.contains("network"))
    document["network"]["partitions"] = partitions_;
  for (const Json& cut : past_cuts_) document["network"]["cuts"].push_back(cut);
  return document;
}

std::vector<Json> Faults::cheats_of(NodeId node, Round round) const {
  std::vector<Json> entries;
  for (const Script& script : current_.adversaries) {
    if (script.names(node) && script.rounds.contains(round) && script.probability > 0 &&
        !script.kind->ends_node)
      entries.emplace_back(adversaries_[script.number])["behavior"] = script.kind->name;
  }
  return entries;
}

}  // namespace interpol
