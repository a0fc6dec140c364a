#include "nodes/experiments/draw_relaying.h"
#include "nodes/experiments/explore.h"
#include "nodes/experiments/tactic.h"
#include "support/sorted.h"
#include "workload/live_feed.h"

namespace interpol {
namespace {

constexpr uint64_t kMostNodesWhenSmall = 12;
constexpr double kUsualTimeoutMs = 1100;

class Drawer {
 public:
  Drawer(const Plan& base, uint64_t run)
      : base_(base),
        dice_("explore", {base.scenario.seed, run}),
        extra_dice_("more faults", {base.scenario.seed, run}),
        takes_turns_(Dice("turns", {base.scenario.seed, run}).chance(0.1)) {}

  Drawn draw(Json scenario) {
    Drawn drawn = draw_any(std::move(scenario));
    if (!base_.scenario.protocol.relays()) return drawn;
    Json relayed = *drawn.scenario;
    draw_relaying(extra_dice_, arena_until(sketch_.rounds, kUsualTimeoutMs), relayed);
    return {std::make_shared<const Json>(std::move(relayed)), drawn.size};
  }

 private:
  Drawn draw_any(Json scenario) {
    scenario["seed"] = dice_.below(1'000'000);
    if (base_.scenario.protocol_program) return draw_faults_only(std::move(scenario));
    for (const char* key :
         {"timeout_ms", "cost", "network", "data_blocks", "verifiers", "standing", "churn"})
      scenario.erase(key);
    scenario["field"] = base_.data->field->info().name;
    draw_size();
    scenario["nodes"] = sketch_.nodes;
    if (sketch_.size == Size::kLargeJob) return draw_large_job(std::move(scenario));
    if (base_.scenario.protocol.takes_data_blocks())
      scenario["data_blocks"] = dice_.between(1, sketch_.nodes);
    draw_redundancy(scenario);
    scenario["check"] = dice_.pick(kCheckNames);
    if (!scenario.contains("patience") && dice_.chance(0.3))
      scenario["patience"] = dice_.pick(kPatienceNames);
    base_.data->draw(dice_, sketch_, scenario);
    if ((base_.scenario.protocol.has_keys() && !base_.scenario.protocol.relays()) ||
        base_.settings.has_master())
      draw_roles(scenario);
    if (dice_.chance(0.6)) scenario["network"] = draw_network();
    if (dice_.chance(0.2)) scenario["timeout_ms"] = dice_.pick({0.01, 1, 20, 100});
    if (dice_.chance(0.15))
      scenario["cost"]["slow"].push_back(
          {{"nodes", some_nodes(1, 2)}, {"factor", dice_.pick({3, 100, 10'000})}});
    if (sketch_.size != Size::kSmall && dice_.chance(0.3))
      scenario["cost"]["multiplication_ns"] = 1000;
    scenario["adversaries"] = draw_adversaries(scenario.value("timeout_ms", kUsualTimeoutMs));
    if (sketch_.size == Size::kManyNodes && sketch_.rounds > 8 && sketch_.nodes > 4 &&
        dice_.chance(0.7))
      make_gang(scenario);
    if (scenario.value("front", false) && dice_.chance(0.5)) let_front_cheat(scenario);
    if (sketch_.size == Size::kLong && dice_.chance(0.7)) end_faults_early(scenario);
    if (!scenario.contains("standing") && dice_.chance(sketch_.size == Size::kLong ? 0.4 : 0.1))
      draw_churn(scenario);
    return {std::make_shared<const Json>(std::move(scenario)), sketch_.size};
  }

  NodeList some_nodes(size_t least, size_t most) {
    return dice_.some_nodes(sketch_.nodes, least, most);
  }

  // Nothing tells for which sizes and roles a user's protocol is meant, so those stay.
  Drawn draw_faults_only(Json scenario) {
    sketch_ = {Size::kSmall, base_.scenario.nodes, base_.rounds};
    scenario.erase("churn");
    if (dice_.chance(0.5)) scenario["network"] = draw_network();
    scenario["adversaries"] = draw_adversaries(to_milliseconds(base_.settings.timeout));
    if (dice_.chance(0.1)) draw_churn(scenario);
    return {std::make_shared<const Json>(std::move(scenario))};
  }

  void draw_redundancy(Json& scenario) {
    if (scenario.contains("copies")) scenario["copies"] = dice_.between(1, sketch_.nodes);
    if (scenario.contains("tolerate"))
      scenario["tolerate"] =
          dice_.between(0, (sketch_.nodes - scenario.value("data_blocks", size_t{1})) / 2);
  }

  void draw_size() {
    const double chance = dice_.fraction();
    sketch_.size = chance < 0.04    ? Size::kLong
                   : chance < 0.052 ? Size::kManyNodes
                   : chance < 0.053 ? Size::kLargeShares
                   : chance < 0.42  ? Size::kLargeJob
                                    : Size::kSmall;
    sketch_.nodes =
        dice_.between(2, std::clamp<uint64_t>(base_.scenario.nodes + 1, 4, kMostNodesWhenSmall));
    sketch_.rounds = dice_.between(1, 8);
    if (dice_.chance(0.01)) sketch_.nodes = 1;
    // A tree of many levels needs more nodes.
    if (base_.scenario.protocol.relays() && dice_.chance(0.2))
      sketch_.nodes = dice_.between(13, 31);
    // The longest pass what an inbox holds in packets, and large shares what it holds in bytes.
    if (sketch_.size == Size::kLong)
      sketch_.rounds = dice_.chance(0.006) ? 1500 : dice_.between(40, 250);
    if (sketch_.size == Size::kManyNodes) sketch_.nodes = dice_.between(13, 48);
    if (sketch_.size == Size::kManyNodes && dice_.chance(0.2))
      sketch_.rounds = dice_.between(16, 60);
    if (sketch_.size == Size::kLargeShares) {
      sketch_.nodes = dice_.between(3, 5);
      sketch_.rounds = dice_.between(20, 40);
    }
    if (sketch_.size == Size::kLargeJob) {
      sketch_.nodes =
          takes_turns_ ? dice_.between(13, 17) : dice_.between(8, dice_.chance(0.8) ? 11 : 17);
      sketch_.rounds = dice_.chance(0.15) ? dice_.between(60, 150) : dice_.between(2, 12);
    }
    while (!base_.data->field->has_at_least(
        base_.scenario.protocol.blocks(sketch_.nodes, 1).least_field_order()))
      --sketch_.nodes;
    // So few have no minority to cheat.
    if (sketch_.size == Size::kLargeJob && sketch_.nodes < 3) sketch_.size = Size::kSmall;
  }

  void draw_roles(Json& scenario) {
    if (dice_.chance(0.15)) scenario["front"] = true;
    if (scenario.value("front", false) && sketch_.rounds <= LiveFeed::kMostRoundsHeld &&
        sketch_.size != Size::kLargeShares && dice_.chance(0.7))
      scenario["standing"] = true;
    if ((base_.scenario.verifiers.empty() && !dice_.chance(0.12)) || base_.data->offers.empty())
      return;
    scenario["verifiers"] = scenario.value("front", false) && dice_.chance(0.5)
                                ? NodeList()
                                : some_nodes(1, dice_.chance(0.5) ? 1 : sketch_.nodes);
  }

  // In a long run faults mostly end early, so that what follows shows whether they left a mark.
  Round last_start() {
    return sketch_.size == Size::kLong && dice_.chance(0.7) ? sketch_.rounds / 8 : sketch_.rounds;
  }

  Json with_rounds(Json entry) {
    const uint64_t first = dice_.chance(0.6) ? dice_.below(last_start()) : 0;
    if (first > 0) entry["from_round"] = first;
    if (dice_.chance(0.7)) entry["to_round"] = first + dice_.below(3 + sketch_.rounds / 10);
    return entry;
  }

  Json draw_network() {
    Json network{{"latency_ms", dice_.pick({0, 1, 30})}, {"jitter_ms", dice_.pick({0, 0, 1, 50})}};
    if (dice_.chance(0.15)) network["loss"] = dice_.pick({0.01, 0.3});
    if (dice_.chance(0.15)) network["bandwidth_mbps"] = dice_.pick({0.1, 100});
    while (dice_.chance(0.25))
      network["partitions"].push_back(
          with_rounds({{"groups", Json::array({some_nodes(1, sketch_.nodes - 1)})}}));
    while (dice_.chance(0.2))
      network["cuts"].push_back(
          with_rounds({{"from", some_nodes(1, 2)}, {"to", some_nodes(1, sketch_.nodes)}}));
    return network;
  }

  Json draw_adversaries(double timeout_ms) {
    Json entries = Json::array();
    if (sketch_.nodes == 1) return entries;
    const NodeList cheaters =
        some_nodes(1, dice_.pick({std::min<size_t>(2, sketch_.nodes - 1), (sketch_.nodes - 1) / 2,
                                  sketch_.nodes - 1}));
    const Round end = last_start();
    const Arena arena = arena_until(end, timeout_ms);
    for (uint64_t count = dice_.between(1, 4); count > 0; --count)
      Tactic::draw(dice_, arena).append_entries(cheaters, arena, entries);
    for (Json& entry : entries) {
      if (end < sketch_.rounds) entry.emplace("to_round", end - 1);
    }
    return entries;
  }

  // Everything but the attack is such that the bounds against the control apply.
  Drawn draw_large_job(Json scenario) {
    const size_t nodes = sketch_.nodes;
    const size_t spare = (nodes - 1) / 2;
    const bool has_code = base_.scenario.protocol.takes_data_blocks();
    const size_t most_cheaters = has_code && dice_.chance(0.7) ? dice_.between(1, spare) : spare;
    if (has_code) scenario["data_blocks"] = nodes - most_cheaters;
    draw_redundancy(scenario);
    if (takes_turns_) sketch_.rounds = most_cheaters;
    base_.data->draw(dice_, sketch_, scenario);
    if (takes_turns_) return draw_turns(std::move(scenario), most_cheaters);
    if (dice_.chance(0.7)) scenario["network"]["latency_ms"] = dice_.pick({1, 5, 30, 100});
    const NodeList cheaters = some_nodes(dice_.chance(0.7) ? most_cheaters : 1, most_cheaters);
    if (dice_.chance(0.3))
      scenario["cost"]["slow"].push_back({{"nodes", cheaters}, {"factor", 0.1}});
    const Arena arena = arena_until(sketch_.rounds, kUsualTimeoutMs);
    Json& entries = scenario["adversaries"] = Json::array();
    const bool is_steady = dice_.chance(0.4);
    if (is_steady) entries.push_back(draw_steady_attack(cheaters, arena));
    for (uint64_t count = is_steady ? dice_.pick({0, 0, 1}) : dice_.pick({1, 1, 2, 3}); count > 0;
         --count)
      Tactic::draw(dice_, arena).append_entries(cheaters, arena, entries);
    if (cheaters.size() < most_cheaters && dice_.chance(0.5)) draw_churn(scenario);
    if (cheaters.size() < most_cheaters && extra_dice_.chance(0.5))
      draw_hindered_arrival(scenario, cheaters, arena);
    if (extra_dice_.chance(0.25)) make_realistic(scenario);
    return {std::make_shared<const Json>(std::move(scenario)), sketch_.size};
  }

  // One honest seat is filled anew, and the gang is slow, silent or wrong towards it alone.
  void draw_hindered_arrival(Json& scenario, const NodeList& cheaters, const Arena& arena) {
    Dice& dice = extra_dice_;
    const NodeId seat = dice.pick(without(all_nodes(sketch_.nodes), cheaters));
    const uint64_t leave = dice.below(1 + arena.rounds / 8);
    const uint64_t back = leave + dice.pick({1, 1, 2, 10, 60}).get<uint64_t>();
    scenario["churn"] = {{{"nodes", NodeList{seat}},
                          {"leave_round", leave},
                          {"return_round", back},
                          {"newcomer", dice.chance(0.7)}}};
    Json entry{{"behavior", dice.pick({"delay", "delay", "silent", "corrupt"})},
               {"nodes", cheaters},
               {"targets", NodeList{seat}},
               {"from_round", back}};
    if (entry["behavior"] == "delay") entry["delay_ms"] = dice.pick({1, 20, 260, 900});
    if (dice.chance(0.6)) scenario["adversaries"].clear();
    scenario["adversaries"].push_back(std::move(entry));
  }

  // Only the bound on time needs a timely network.
  void make_realistic(Json& scenario) {
    Dice& dice = extra_dice_;
    Json& network = scenario["network"];
    network["jitter_ms"] = dice.pick({0, 5, 20});
    if (dice.chance(0.5)) network["regions"] = "world";
    if (dice.chance(0.5)) network.update({{"downlink_mbps", 50}, {"bandwidth_mbps", 15}});
    if (dice.chance(0.3)) network["loss"] = dice.pick({1e-6, 1e-3});
    if (dice.chance(0.3))
      scenario["cost"]["slow"].push_back(
          {{"nodes", dice.some_nodes(sketch_.nodes, 1, 3)}, {"factor", dice.pick({1.01, 2})}});
  }

  // What gets a cheater evicted costs most if the gang spends one on each round, and is early.
  Drawn draw_turns(Json scenario, size_t count) {
    const NodeList cheaters = some_nodes(count, count);
    scenario["cost"]["slow"].push_back({{"nodes", cheaters}, {"factor", 0.1}});
    const Arena arena = arena_until(sketch_.rounds, kUsualTimeoutMs);
    const Tactic drawn = Tactic::draw(dice_, arena);
    Tactic turns;
    turns.kind = drawn.kind;
    turns.behavior = drawn.behavior;
    turns.chosen = cheaters;
    turns.stagger = 1;
    turns.append_entries(cheaters, arena, scenario["adversaries"] = Json::array());
    return {std::make_shared<const Json>(std::move(scenario)), sketch_.size};
  }

  // A cost passes its bound only if the whole gang keeps at it, and a tactic's parts seldom all
  // come out so. A long run can also try a lie that is as old as a window is long.
  Json draw_steady_attack(const NodeList& cheaters, const Arena& arena) {
    constexpr Round kShortestWindow = 16;
    const Tactic tactic = Tactic::draw(dice_, arena);
    Json entry = tactic.behavior;
    const bool is_old_lie = sketch_.rounds > 2 * kShortestWindow && dice_.chance(0.4);
    if (is_old_lie) {
      const Round window = std::bit_floor(sketch_.rounds) >> dice_.below(2);
      entry = {{"behavior", "unasked"},
               {"kind", "share"},
               {"wrong", true},
               {"behind", window + 1 - dice_.below(4)}};
    }
    entry["nodes"] = cheaters;
    if (is_old_lie || (!tactic.kind->ends_node && dice_.chance(0.4)))
      entry["targets"] = dice_.pick(without(all_nodes(sketch_.nodes), cheaters));
    return entry;
  }

  // With `every`, a node leaves only if an honest verifier stays, whoever the cheaters are.
  void draw_churn(Json& scenario) {
    const Round rounds = sketch_.rounds;
    const uint64_t away = dice_.pick({1, 2, dice_.between(1, 12), dice_.between(1, rounds)});
    const uint64_t every = dice_.pick({dice_.between(1, rounds), away + 24, 1 + rounds / 8});
    Json entry{{"every", every}, {"newcomer", dice_.chance(0.5)}};
    if (dice_.chance(0.9)) entry["away"] = away;
    scenario["churn"].push_back(std::move(entry));
  }

  // The run then goes on over a timely network, so that every honest node must recover.
  void end_faults_early(Json& scenario) {
    const Round last = sketch_.rounds / 8;
    const auto cut_short = [&](Json& entries) {
      Json kept = Json::array();
      for (Json& entry : entries) {
        if (entry.value("from_round", Round{0}) > last) continue;
        entry["to_round"] = std::min(last, entry.value("to_round", last));
        if (entry.contains("restart_round")) entry["restart_round"] = last + 1;
        kept.push_back(std::move(entry));
      }
      return kept;
    };
    Json network = draw_network();
    scenario["network"] = {{"latency_ms", network["latency_ms"]},
                           {"partitions", cut_short(network["partitions"])},
                           {"cuts", cut_short(network["cuts"])}};
    scenario["adversaries"] = cut_short(scenario["adversaries"]);
    for (const char* key : {"timeout_ms", "cost"}) scenario.erase(key);
  }

  void let_front_cheat(Json& scenario) {
    const Arena arena = arena_until(sketch_.rounds, kUsualTimeoutMs);
    Tactic::draw(dice_, arena)
        .append_entries({static_cast<NodeId>(sketch_.nodes)}, arena, scenario["adversaries"]);
  }

  Arena arena_until(Round end, double timeout_ms) const {
    return {sketch_.nodes, end, timeout_ms, base_.scenario.work_key};
  }

  // Many proofs at once strain what one cheater cannot, and chance alone seldom lines them up. The
  // network is calm, so that it excuses nothing.
  void make_gang(Json& scenario) {
    for (const char* key : {"timeout_ms", "cost", "network"}) scenario.erase(key);
    const NodeList cheaters = some_nodes((sketch_.nodes - 1) / 2, (sketch_.nodes - 1) / 2);
    const auto middle = cheaters.begin() + std::ssize(cheaters) / 2;
    Json lie{{"behavior", "corrupt"}, {"nodes", NodeList(cheaters.begin(), middle)}};
    if (dice_.chance(0.25)) {
      lie["nodes"] = cheaters;
      lie["from_round"] = sketch_.rounds - 1;
      lie["targets"] = NodeList{without(all_nodes(sketch_.nodes), cheaters).front()};
    }
    Json entries = Json::array({lie});
    const Arena arena = arena_until(sketch_.rounds, kUsualTimeoutMs);
    for (uint64_t count = dice_.between(1, 3); count > 0; --count) {
      Json entry = Tactic::draw(dice_, arena).behavior;
      entry["nodes"] = NodeList(middle, cheaters.end());
      entries.push_back(std::move(entry));
    }
    scenario["adversaries"] = std::move(entries);
  }

  const Plan& base_;
  Dice dice_;
  /// For what is added to a drawn run, so that the rest of the run stays as it is.
  Dice extra_dice_;
  /// Of a large job.
  bool takes_turns_;
  Sketch sketch_;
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
