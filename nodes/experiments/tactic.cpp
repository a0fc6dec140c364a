#include "nodes/experiments/tactic.h"

#include "support/sorted.h"

namespace interpol {
namespace {

constexpr size_t kMostEntries = 1000;

void draw_behavior(Tactic& tactic, Dice& dice, const Arena& arena) {
  std::vector<const BehaviorKind*> kinds;
  for (const auto& [name, kind] : behavior_kinds()) {
    if (kind.needs_work.empty() || kind.needs_work == arena.work)
      kinds.insert(kinds.end(), kind.draw_weight, &kind);
  }
  tactic.kind = kinds[dice.below(kinds.size())];
  tactic.behavior = {{"behavior", tactic.kind->name}};
  if (dice.chance(0.2)) tactic.behavior["probability"] = dice.pick({0.1, 0.5});
  if (tactic.kind->draw != nullptr) tactic.kind->draw(dice, arena, tactic.behavior);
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

Tactic Tactic::draw(Dice& dice, const Arena& arena) {
  Tactic tactic;
  draw_behavior(tactic, dice, arena);
  draw_users(tactic, dice);
  draw_aim(tactic, dice);
  draw_chosen(tactic, dice, arena);
  draw_start(tactic, dice, arena);
  draw_rhythm(tactic, dice, arena);
  return tactic;
}

void Tactic::vary(Dice& dice, const Arena& arena) {
  const uint64_t part = dice.below(7);
  if (part == 0) draw_behavior(*this, dice, arena);
  if (part == 1) draw_users(*this, dice);
  if (part == 2) draw_aim(*this, dice);
  if (part == 3) draw_chosen(*this, dice, arena);
  if (part == 4) draw_start(*this, dice, arena);
  if (part == 5) draw_rhythm(*this, dice, arena);
  if (part < 6) return;
  for (const auto& own : behavior.items()) {
    if (!own.key().ends_with("_ms")) continue;
    const double factor = dice.pick({0.5, 0.9, 0.99, 1.01, 1.1, 2});
    own.value() = drawn_duration(own.value().get<double>() * factor);
    return;
  }
  chosen = united(chosen, dice.some_nodes(arena.nodes, 1, 2));
}

void Tactic::append_entries(const NodeList& cheaters, const Arena& arena, Json& entries) const {
  NodeList users;
  for (size_t i = first_user % cheaters.size(); i < cheaters.size(); i += user_step)
    users.push_back(cheaters[i]);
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
      for (const auto& own : behavior.items()) {
        if (own.key().ends_with("_round")) entry[own.key()] = start + own.value().get<uint64_t>();
      }
      const NodeList one{chosen[(group + (aim == Aim::kInTurn ? turn : 0)) % chosen.size()]};
      if (aim != Aim::kEveryone && !kind->ends_node)
        entry["targets"] = aim == Aim::kChosen            ? chosen
                           : aim == Aim::kAllButOwnFriend ? without(all_nodes(arena.nodes), one)
                                                          : one;
      entries.push_back(std::move(entry));
      if (period == 0 || kind->ends_node) break;
    }
  }
}

}  // namespace interpol
