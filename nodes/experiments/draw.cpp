#include "formats/json.h"
#include "nodes/experiments/explore.h"

namespace interpol {
namespace {

// Faults show in small runs, and small runs are quick.
constexpr uint64_t kMostNodes = 12;
constexpr uint64_t kMostCoefficients = 400;
constexpr uint64_t kMostRounds = 8;

class Drawer {
 public:
  Drawer(const Plan& base, uint64_t run)
      : base_(base), random_("explore", {base.scenario.seed, run}) {}

  Json draw(Json scenario) {
    for (const char* key : {"rows", "batch", "timeout_ms", "cost", "network", "data_blocks"})
      scenario.erase(key);
    scenario["seed"] = random_.below(1'000'000);
    scenario["field"] = base_.data.field->info().name;
    nodes_ = between(2, std::clamp<uint64_t>(base_.scenario.nodes + 1, 4, kMostNodes));
    if (random_.chance(0.01)) nodes_ = 1;
    while (base_.settings.blocks.placement == Placement::kCoded &&
           !base_.data.field->has_at_least(nodes_))
      --nodes_;
    scenario["nodes"] = nodes_;
    if (base_.scenario.protocol.takes_data_blocks) scenario["data_blocks"] = between(1, nodes_);
    scenario["check"] = pick({"combined", "per-peer"});
    base_.data.chain ? draw_ledger(scenario) : draw_evaluation(scenario);
    if (random_.chance(0.6)) scenario["network"] = draw_network();
    if (random_.chance(0.2)) scenario["timeout_ms"] = pick({0.01, 1, 20, 100});
    if (random_.chance(0.15))
      scenario["cost"]["slow"].push_back(
          {{"nodes", some_nodes(1, 2)}, {"factor", pick({3, 100, 10'000})}});
    scenario["adversaries"] = Json::array();
    const Json cheaters = some_nodes(1, random_.chance(0.5) ? 2 : nodes_ - 1);
    for (uint64_t count = nodes_ == 1 ? 0 : between(1, 4); count > 0; --count)
      scenario["adversaries"].push_back(draw_adversary(cheaters));
    return scenario;
  }

 private:
  uint64_t between(uint64_t least, uint64_t most) {
    return least + random_.below(most - least + 1);
  }
  Json pick(const Json& choices) { return choices[random_.below(choices.size())]; }

  Json some_of(Json pool, uint64_t count) {
    while (pool.size() > count) pool.erase(random_.below(pool.size()));
    return pool;
  }

  Json some_nodes(uint64_t least, uint64_t most) {
    Json all = Json::array();
    while (all.size() < nodes_) all.push_back(all.size());
    return some_of(all, between(least, std::max(least, most)));
  }

  void draw_evaluation(Json& scenario) {
    const Form& form = base_.data.function.form;
    const uint64_t size = between(1, random_.chance(0.2) ? nodes_ : kMostCoefficients);
    if (form.kind == Form::Kind::kMatrix) {
      scenario["matrix"] = {{"random", {between(1, 30), between(1, 12)}}};
    } else if (form.extents.size() > 1) {
      scenario["polynomial"]["random"]["degrees"] = {between(0, 8), between(0, 8), between(0, 2)};
    } else {
      scenario["polynomial"]["random"] = size;
      if (random_.chance(0.6)) scenario["rows"] = between(1, std::min<uint64_t>(size, 4 * nodes_));
    }
    if (scenario.contains("polynomial"))
      scenario["polynomial"] = {{"random", scenario["polynomial"]["random"]}};
    const uint64_t batch = pick({1, 1, 2, 3});
    rounds_ = between(1, kMostRounds);
    scenario["batch"] = batch;
    scenario["inputs"] = {{"random", rounds_ * batch - random_.below(batch)}};
  }

  void draw_ledger(Json& scenario) {
    rounds_ = between(1, kMostRounds);
    Json ledger{{"segment", between(1, 5)}};
    ledger["transactions"]["synthetic"] = {
        {"accounts", between(1, 30)}, {"blocks", rounds_}, {"per_block", between(1, 5)}};
    if (random_.chance(0.5)) ledger["opening"] = "sufficient";
    for (uint64_t count = between(0, 2); count > 0; --count)
      ledger["inject"].push_back({{"block", random_.below(rounds_)},
                                  {"kind", pick({"replay", "overspend", "double-spend"})}});
    scenario["ledger"] = ledger;
  }

  Json with_rounds(Json entry) {
    const uint64_t first = random_.chance(0.6) ? random_.below(rounds_) : 0;
    if (first > 0) entry["from_round"] = first;
    if (random_.chance(0.5)) entry["to_round"] = first + random_.below(3);
    return entry;
  }

  Json draw_network() {
    Json network{{"latency_ms", pick({0, 1, 30})}, {"jitter_ms", pick({0, 1, 50})}};
    if (random_.chance(0.15)) network["loss"] = pick({0.01, 0.3});
    if (random_.chance(0.15)) network["bandwidth_mbps"] = pick({0.1, 100});
    while (random_.chance(0.25))
      network["partitions"].push_back(
          with_rounds({{"groups", Json::array({some_nodes(1, nodes_ - 1)})}}));
    while (random_.chance(0.2))
      network["cuts"].push_back(
          with_rounds({{"from", some_nodes(1, 2)}, {"to", some_nodes(1, nodes_)}}));
    return network;
  }

  Json draw_adversary(const Json& cheaters) {
    Names names = behavior_names();
    // A leaked key breaks integrity by design.
    std::erase(names, "leaked-key");
    if (!base_.data.chain) std::erase(names, "cover-up");
    names.insert(names.end(), {"corrupt", "corrupt", "silent", "mutate", "mutate"});
    const std::string behavior = pick(names);
    Json entry = with_rounds(
        {{"behavior", behavior}, {"nodes", some_of(cheaters, between(1, cheaters.size()))}});
    if (random_.chance(0.2)) entry["probability"] = 0.5;
    if (behavior != "crash" && random_.chance(0.5))
      entry["targets"] = some_nodes(1, random_.chance(0.5) ? 1 : nodes_);
    if (behavior == "corrupt")
      entry["how"] = pick({"one-element", "random", "zeros", "same-value"});
    if (behavior == "delay") entry["delay_ms"] = pick({1, 90, 900, 1100, 1300, 5000});
    if (behavior == "mutate") entry["rate"] = pick({0.02, 0.2, 1});
    if (behavior == "frame") entry["victims"] = some_nodes(1, 3);
    if (behavior == "crash" && random_.chance(0.6))
      entry["restart_round"] = entry.value("from_round", 0U) + between(1, 3);
    return entry;
  }

  const Plan& base_;
  SeededRandom random_;
  uint64_t nodes_ = 1;
  uint64_t rounds_ = 1;
};

}  // namespace

Json draw_scenario(const Plan& base, uint64_t run) {
  Json scenario = *base.scenario.document;
  for (const char* key : {"$schema", "name", "expect", "referee"}) scenario.erase(key);
  return run == 0 ? scenario : Drawer(base, run).draw(std::move(scenario));
}

}  // namespace interpol
