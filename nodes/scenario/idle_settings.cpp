#include "nodes/scenario/idle_settings.h"

#include <algorithm>

#include "formats/text/json.h"
#include "scheme/check.h"
#include "support/sorted.h"

namespace interpol {
namespace {

void note_protocol_settings(const Scenario& scenario, Notes& notes) {
  const Protocol& protocol = scenario.protocol;
  const Value given(*scenario.document);
  const bool corrects = protocol.remedy() == Remedy::kCorrect;
  // A saved scenario has the defaults written out.
  for (const auto& [key, is_idle] : std::initializer_list<std::pair<const char*, bool>>{
           {"data_blocks", !protocol.takes_data_blocks()},
           {"copies", !protocol.takes_copies()},
           {"tolerate", !corrects},
           {"fanout", !protocol.relays()},
           {"group_size", !protocol.relays()},
           {"parities", !protocol.has_keys()},
           {"security_bits",
            !protocol.has_keys() && scenario.security_bits != kDefaultSecurityBits},
           {"check", scenario.check != CheckMode::kCombined &&
                         !(protocol.has_keys() && scenario.blocks.is_split())},
           {"patience", scenario.protocol_program
                            ? scenario.patience != protocol.default_patience()
                            : corrects && scenario.patience == Patience::kNone}}) {
    if (is_idle && given.find(key))
      notes.push_back(fmt::format("{} has no effect under {}", key, protocol.name()));
  }
  if (const auto patience = given.find("patience");
      patience && protocol.relays() && patience->choice(kPatienceNames) != 0)
    notes.emplace_back("patience has no effect under relay");
  for (const Script& script : scenario.adversaries) {
    if (script.from_level == 0) continue;
    if (!protocol.relays()) {
      notes.push_back(fmt::format("adversaries[{}].from_level has no effect under {}",
                                  script.number, protocol.name()));
    } else if (const size_t levels = scenario.blocks.tree->levels(); script.from_level >= levels) {
      notes.push_back(fmt::format("adversaries[{}] starts at level {}, but the last is {}",
                                  script.number, script.from_level, levels - 1));
    }
  }
  if (const auto copies = given.find("copies");
      copies && protocol.takes_copies() && scenario.nodes % copies->count() != 0)
    notes.push_back(fmt::format("copies: {} keep {}, so some blocks have more than {}",
                                counted(scenario.nodes, "node"),
                                counted(scenario.blocks.data_blocks, "block"), copies->count()));
  const CostModel& cost = scenario.cost;
  if (corrects && !scenario.tolerate &&
      (cost.mean_straggling > 1 ||
       std::ranges::min(cost.slowness) < std::ranges::max(cost.slowness)))
    notes.emplace_back(
        "coded-unverified waits for every share, to correct all that it can; with \"tolerate\": 0 "
        "it ends with the fastest K");
}

void note_overlaps(const Scenario& scenario, Notes& notes) {
  NodeList slow;
  const std::vector<Value> entries = scenario.keys().get("cost").get("slow").items();
  for (size_t i = 0; i < entries.size(); ++i) {
    const NodeList named = entries[i].get("nodes").node_list(scenario.participants());
    if (without(named, slow) != named)
      notes.push_back(fmt::format("cost.slow[{}] replaces an earlier factor for some nodes", i));
    slow = united(slow, named);
  }
  const std::vector<Value> links = scenario.keys().get("network").get("links").items();
  for (size_t i = 0; i < links.size(); ++i) {
    if (!links[i].find("uplink_mbps") && !links[i].find("downlink_mbps"))
      notes.push_back(fmt::format("network.links[{}] has no rate", i));
  }
  if (const Value given(*scenario.document); given.find("batch") && given.find("batches")) {
    const std::vector<Value> sizes = given.get("batches").items();
    const auto size_of = [](const Value& size) { return size.count(); };
    if (given.get("batch").count() != size_of(std::ranges::max(sizes, {}, size_of)))
      notes.emplace_back("batch has no effect beside batches");
  }
}

// A front may hand out more rounds than the scenario has.
void note_late_starts(const Plan& plan, Notes& notes) {
  if (plan.is_standing) return;
  const auto note = [&](const std::string& subject, const char* verb, Round round) {
    if (round >= plan.rounds)
      notes.push_back(fmt::format("{} {} in round {}, but the last is {}", subject, verb, round,
                                  plan.rounds - 1));
  };
  for (const Script& script : plan.scenario.adversaries) {
    const std::string place = fmt::format("adversaries[{}]", script.number);
    note(place, "starts", script.rounds.first);
    if (script.restart_round) note(place, "restarts", *script.restart_round);
  }
  for (size_t i = 0; i < plan.network.partitions.size(); ++i)
    note(fmt::format("network.partitions[{}]", i), "starts",
         plan.network.partitions[i].rounds.first);
  for (size_t i = 0; i < plan.network.cuts.size(); ++i)
    note(fmt::format("network.cuts[{}]", i), "starts", plan.network.cuts[i].rounds.first);
}

void note_crashes_of_the_dead(const Scenario& scenario, Notes& notes) {
  std::multimap<Round, const Script*> crashes;
  for (const Script& script : scenario.adversaries) {
    if (script.kind->ends_node) crashes.emplace(script.rounds.first, &script);
  }
  std::map<NodeId, const Script*> latest;
  for (const auto& [round, script] : crashes) {
    for (const NodeId node : script->nodes) {
      const Script*& earlier = latest[node];
      if (earlier == nullptr ||
          (round > earlier->rounds.first && round >= earlier->restart_round.value_or(UINT32_MAX))) {
        earlier = script;
        continue;
      }
      notes.push_back(
          fmt::format("adversaries[{}] crashes node {} while adversaries[{}] has it down",
                      script->number, node, earlier->number));
      break;
    }
  }
}

}  // namespace

void note_idle_settings(const Plan& plan, Notes& notes) {
  note_protocol_settings(plan.scenario, notes);
  if (!plan.is_standing && plan.scenario.document->contains("record"))
    notes.emplace_back("record has an effect only under interpol up");
  note_overlaps(plan.scenario, notes);
  note_late_starts(plan, notes);
  note_crashes_of_the_dead(plan.scenario, notes);
}

bool is_simulated_only(std::string_view key) {
  return key == "network.loss" || (key.starts_with("network.") && key.ends_with("_mbps")) ||
         key.starts_with("cost.stragglers") || key.starts_with("cost.slow");
}

void note_simulated_settings(const Plan& plan, Notes& notes) {
  const CostModel& cost = plan.scenario.cost;
  if (cost.mean_straggling > 1) notes.emplace_back("stragglers apply only with --engine sim");
  if (std::ranges::any_of(cost.slowness, [](double factor) { return factor != 1; }))
    notes.emplace_back("cost.slow applies only with --engine sim");
  Json prices = plan.scenario.document->value("cost", Json::object());
  for (const char* key : {"stragglers", "slow"}) prices.erase(key);
  if (!prices.empty())
    notes.emplace_back("on real processes, cost only sets how long nodes wait for each other");
  if (plan.network.loss > 0 || plan.network.limits_bandwidth())
    notes.emplace_back("loss and bandwidth_mbps apply only with --engine sim, as do other rates");
}

}  // namespace interpol
