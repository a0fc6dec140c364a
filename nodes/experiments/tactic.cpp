#include "nodes/experiments/tactic.h"

#include <cmath>
#include <numeric>

#include "support/sorted.h"

namespace interpol {
namespace {

constexpr size_t kMostEntries = 1000;

NodeList all_nodes(size_t nodes) {
  NodeList all(nodes);
  std::iota(all.begin(), all.end(), 0);
  return all;
}

Json draw_behavior(Dice& dice, const Arena& arena) {
  Names names = behavior_names();
  // A leaked key breaks integrity by design.
  std::erase(names, "leaked-key");
  if (!arena.has_ledger) std::erase(names, "cover-up");
  names.insert(names.end(),
               {"corrupt", "corrupt", "silent", "silent", "delay", "mutate", "mutate"});
  const std::string name = dice.pick(names);
  Json entry{{"behavior", name}};
  if (dice.chance(0.2)) entry["probability"] = dice.pick({0.1, 0.5});
  if (name == "corrupt") entry["how"] = dice.pick({"one-element", "random", "zeros", "same-value"});
  if (name == "delay") {
    const double part = dice.pick({0.0001, 0.001, 0.01, 0.1, 0.45, 0.55, 0.9, 0.99, 1.1, 4});
    entry["delay_ms"] =
        std::min(kMaxMilliseconds, std::round(part * arena.timeout_ms * 1000) / 1000);
  }
  if (name == "mutate") entry["rate"] = dice.pick({0.02, 0.2, 1});
  if (name == "frame") entry["victims"] = dice.some_nodes(arena.nodes, 1, 3);
  if (name == "crash" && dice.chance(0.6)) entry["restart_round"] = dice.between(1, 3);
  return entry;
}

void draw_users(Tactic& tactic, Dice& dice) {
  tactic.user_step = dice.pick({1, 1, 2, 3, kMaxNodes});
  tactic.first_user = dice.chance(0.5) ? 0 : dice.below(4);
}

void draw_aim(Tactic& tactic, Dice& dice) {
  tactic.aim = static_cast<Tactic::Aim>(dice.pick({0, 0, 1, 1, 1, 2, 3, 4}));
}

void draw_chosen(Tactic& tactic, Dice& dice, const Arena& arena) {
  tactic.chosen = dice.some_nodes(arena.nodes, 1, dice.chance(0.4) ? 1 : arena.nodes);
}

void draw_start(Tactic& tactic, Dice& dice, const Arena& arena) {
  tactic.first_round =
      dice.pick({0, 0, 1, arena.rounds - 1, dice.below(arena.rounds), dice.below(arena.rounds)});
  tactic.first_round = std::min(tactic.first_round, arena.rounds - 1);
  tactic.stagger = dice.chance(0.7) ? 0 : dice.between(1, 5);
}

void draw_rhythm(Tactic& tactic, Dice& dice, const Arena& arena) {
  const bool repeats = dice.chance(0.35);
  tactic.period = repeats ? dice.between(2, 2 + (dice.chance(0.5) ? 4 : arena.rounds / 3)) : 0;
  tactic.length = repeats            ? dice.between(1, dice.chance(0.5) ? 1 : tactic.period)
                  : dice.chance(0.5) ? UINT32_MAX
                                     : dice.between(1, 3);
}

}  // namespace

NodeList Dice::some_of(NodeList pool, size_t count) {
  while (pool.size() > count) pool.erase(pool.begin() + static_cast<ptrdiff_t>(below(pool.size())));
  return pool;
}

NodeList Dice::some_nodes(size_t nodes, size_t least, size_t most) {
  return some_of(all_nodes(nodes), between(least, std::max(least, most)));
}

Tactic Tactic::draw(Dice& dice, const Arena& arena) {
  Tactic tactic;
  tactic.behavior = draw_behavior(dice, arena);
  draw_users(tactic, dice);
  draw_aim(tactic, dice);
  draw_chosen(tactic, dice, arena);
  draw_start(tactic, dice, arena);
  draw_rhythm(tactic, dice, arena);
  return tactic;
}

void Tactic::vary(Dice& dice, const Arena& arena) {
  const uint64_t part = dice.below(7);
  if (part == 0) behavior = draw_behavior(dice, arena);
  if (part == 1) draw_users(*this, dice);
  if (part == 2) draw_aim(*this, dice);
  if (part == 3) draw_chosen(*this, dice, arena);
  if (part == 4) draw_start(*this, dice, arena);
  if (part == 5) draw_rhythm(*this, dice, arena);
  if (part < 6) return;
  if (behavior.contains("delay_ms")) {
    const double scaled = behavior["delay_ms"].get<double>() *
                          dice.pick({0.5, 0.9, 0.99, 1.01, 1.1, 2}).get<double>();
    behavior["delay_ms"] = std::min(kMaxMilliseconds, std::round(scaled * 1000) / 1000);
  } else {
    chosen = united(chosen, dice.some_nodes(arena.nodes, 1, 2));
  }
}

void Tactic::append_entries(const NodeList& cheaters, const Arena& arena, Json& entries) const {
  NodeList users;
  for (size_t i = first_user % cheaters.size(); i < cheaters.size(); i += user_step)
    users.push_back(cheaters[i]);
  const bool is_crash = behavior["behavior"] == "crash";
  const bool differs_by_user =
      stagger > 0 || aim == Aim::kOwnVictim || aim == Aim::kAllButOwnFriend;
  const size_t groups = differs_by_user ? users.size() : 1;
  for (size_t group = 0; group < groups; ++group) {
    uint64_t start = first_round + group * stagger;
    for (size_t turn = 0; start < arena.rounds && turn < kMostEntries / groups;
         ++turn, start += period) {
      Json entry = behavior;
      entry["nodes"] = differs_by_user ? NodeList{users[group]} : users;
      if (start > 0) entry["from_round"] = start;
      if (start + length < arena.rounds) entry["to_round"] = start + length - 1;
      if (entry.contains("restart_round"))
        entry["restart_round"] = start + entry["restart_round"].get<uint64_t>();
      const NodeList one{chosen[(group + (aim == Aim::kInTurn ? turn : 0)) % chosen.size()]};
      if (aim != Aim::kEveryone && !is_crash)
        entry["targets"] = aim == Aim::kChosen            ? chosen
                           : aim == Aim::kAllButOwnFriend ? without(all_nodes(arena.nodes), one)
                                                          : one;
      entries.push_back(std::move(entry));
      if (period == 0 || is_crash) break;
    }
  }
}

}  // namespace interpol
