#include "nodes/experiments/explore.h"
#include "nodes/experiments/tactic.h"

namespace interpol {
namespace {

constexpr uint64_t kMostNodesWhenSmall = 12;
constexpr uint64_t kMostCoefficients = 400;

class Drawer {
 public:
  Drawer(const Plan& base, uint64_t run)
      : base_(base), dice_("explore", {base.scenario.seed, run}) {}

  Drawn draw(Json scenario) {
    for (const char* key : {"rows", "batch", "timeout_ms", "cost", "network", "data_blocks"})
      scenario.erase(key);
    scenario["seed"] = dice_.below(1'000'000);
    scenario["field"] = base_.data.field->info().name;
    draw_size();
    scenario["nodes"] = nodes_;
    if (base_.scenario.protocol.takes_data_blocks())
      scenario["data_blocks"] = dice_.between(1, nodes_);
    scenario["check"] = dice_.pick(kCheckNames);
    if (!scenario.contains("patience") && dice_.chance(0.3))
      scenario["patience"] = dice_.pick(kPatienceNames);
    base_.data.chain ? draw_ledger(scenario) : draw_evaluation(scenario);
    if (dice_.chance(0.6)) scenario["network"] = draw_network();
    if (dice_.chance(0.2)) scenario["timeout_ms"] = dice_.pick({0.01, 1, 20, 100});
    if (dice_.chance(0.15))
      scenario["cost"]["slow"].push_back(
          {{"nodes", some_nodes(1, 2)}, {"factor", dice_.pick({3, 100, 10'000})}});
    if (size_ != Size::kSmall && dice_.chance(0.3)) scenario["cost"]["multiplication_ns"] = 1000;
    scenario["adversaries"] = draw_adversaries(scenario.value("timeout_ms", 1100.0));
    return {std::make_shared<const Json>(std::move(scenario)), size_};
  }

 private:
  NodeList some_nodes(size_t least, size_t most) { return dice_.some_nodes(nodes_, least, most); }

  void draw_size() {
    const double chance = dice_.fraction();
    size_ = chance < 0.012   ? Size::kLong
            : chance < 0.024 ? Size::kManyNodes
            : chance < 0.025 ? Size::kLargeShares
                             : Size::kSmall;
    if (size_ == Size::kLargeShares && base_.data.chain) size_ = Size::kLong;
    nodes_ =
        dice_.between(2, std::clamp<uint64_t>(base_.scenario.nodes + 1, 4, kMostNodesWhenSmall));
    rounds_ = dice_.between(1, 8);
    if (dice_.chance(0.01)) nodes_ = 1;
    // The longest pass what an inbox holds in packets, and large shares what it holds in bytes.
    if (size_ == Size::kLong) rounds_ = dice_.chance(0.02) ? 1500 : dice_.between(40, 250);
    if (size_ == Size::kManyNodes) nodes_ = dice_.between(13, 48);
    if (size_ == Size::kManyNodes && dice_.chance(0.1)) rounds_ = dice_.between(16, 60);
    if (size_ == Size::kLargeShares) {
      nodes_ = dice_.between(3, 5);
      rounds_ = dice_.between(20, 40);
    }
    while (!base_.data.field->has_at_least(
        base_.scenario.protocol.blocks(nodes_, 1).least_field_order()))
      --nodes_;
  }

  void draw_evaluation(Json& scenario) {
    const Form& form = base_.data.function.form;
    uint64_t batch = dice_.pick({1, 1, 2, 3});
    if (size_ == Size::kLargeShares) {
      // Only a polynomial has a tall w and yet short outputs.
      batch = 16;
      const uint64_t rows = (size_t{512} << 10) / batch / base_.data.field->element_bytes();
      scenario.erase("matrix");
      scenario["polynomial"] = {{"random", rows}};
      scenario["rows"] = rows;
    } else if (form.kind == Form::Kind::kMatrix) {
      scenario["matrix"] = {{"random", {dice_.between(1, 30), dice_.between(1, 12)}}};
    } else if (form.extents.size() > 1) {
      scenario["polynomial"] = {
          {"random",
           {{"degrees", {dice_.between(0, 8), dice_.between(0, 8), dice_.between(0, 2)}}}}};
    } else if (size_ == Size::kLong && nodes_ <= 4 && rounds_ <= 100) {
      // Large against n, as the bounds against working alone need.
      batch = 1;
      scenario["polynomial"] = {{"random", 60'000}};
      scenario["rows"] = 240;
    } else {
      const uint64_t size = dice_.between(1, dice_.chance(0.2) ? nodes_ : kMostCoefficients);
      scenario["polynomial"] = {{"random", size}};
      if (dice_.chance(0.6))
        scenario["rows"] = dice_.between(1, std::min<uint64_t>(size, 4 * nodes_));
    }
    scenario["batch"] = batch;
    scenario["inputs"] = {{"random", rounds_ * batch - dice_.below(batch)}};
  }

  void draw_ledger(Json& scenario) {
    rounds_ = std::min<Round>(rounds_, 100);
    Json ledger{{"segment", dice_.between(1, 5)}};
    ledger["transactions"]["synthetic"] = {{"accounts", dice_.between(1, 30)},
                                           {"blocks", rounds_},
                                           {"per_block", dice_.between(1, 5)}};
    if (dice_.chance(0.5)) ledger["opening"] = "sufficient";
    for (uint64_t count = dice_.between(0, 2); count > 0; --count)
      ledger["inject"].push_back({{"block", dice_.below(rounds_)},
                                  {"kind", dice_.pick({"replay", "overspend", "double-spend"})}});
    scenario["ledger"] = ledger;
  }

  // In a long run faults mostly end early, so that what follows shows whether they left a mark.
  Round last_start() { return size_ == Size::kLong && dice_.chance(0.7) ? rounds_ / 8 : rounds_; }

  Json with_rounds(Json entry) {
    const uint64_t first = dice_.chance(0.6) ? dice_.below(last_start()) : 0;
    if (first > 0) entry["from_round"] = first;
    if (dice_.chance(0.7)) entry["to_round"] = first + dice_.below(3 + rounds_ / 10);
    return entry;
  }

  Json draw_network() {
    Json network{{"latency_ms", dice_.pick({0, 1, 30})}, {"jitter_ms", dice_.pick({0, 0, 1, 50})}};
    if (dice_.chance(0.15)) network["loss"] = dice_.pick({0.01, 0.3});
    if (dice_.chance(0.15)) network["bandwidth_mbps"] = dice_.pick({0.1, 100});
    while (dice_.chance(0.25))
      network["partitions"].push_back(
          with_rounds({{"groups", Json::array({some_nodes(1, nodes_ - 1)})}}));
    while (dice_.chance(0.2))
      network["cuts"].push_back(
          with_rounds({{"from", some_nodes(1, 2)}, {"to", some_nodes(1, nodes_)}}));
    return network;
  }

  Json draw_adversaries(double timeout_ms) {
    Json entries = Json::array();
    if (nodes_ == 1) return entries;
    const NodeList cheaters =
        some_nodes(1, dice_.pick({std::min<size_t>(2, nodes_ - 1), (nodes_ - 1) / 2, nodes_ - 1}));
    const Round end = last_start();
    const Arena arena{nodes_, end, timeout_ms, base_.scenario.work_key};
    for (uint64_t count = dice_.between(1, 4); count > 0; --count)
      Tactic::draw(dice_, arena).append_entries(cheaters, arena, entries);
    for (Json& entry : entries) {
      if (end < rounds_) entry.emplace("to_round", end - 1);
    }
    return entries;
  }

  const Plan& base_;
  Dice dice_;
  Size size_ = Size::kSmall;
  size_t nodes_ = 1;
  Round rounds_ = 1;
};

}  // namespace

Json as_given(const Plan& base) {
  Json scenario = *base.scenario.document;
  for (const char* key : {"$schema", "name", "expect", "referee"}) scenario.erase(key);
  return scenario;
}

Drawn draw_scenario(const Plan& base, uint64_t run) {
  return run == 0 ? Drawn{std::make_shared<const Json>(as_given(base))}
                  : Drawer(base, run).draw(as_given(base));
}

}  // namespace interpol
