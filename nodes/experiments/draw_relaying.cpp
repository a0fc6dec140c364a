#include "nodes/experiments/draw_relaying.h"

#include "nodes/experiments/tactic.h"
#include "scheme/group_tree.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// The gang is one or two whole groups, or now and then all of those but one node.
void fill_groups(Dice& dice, const Arena& arena, const GroupTree& tree, Json& scenario) {
  const auto pick_group = [&] {
    const auto member = static_cast<NodeId>(dice.below(arena.nodes));
    return tree.members(tree.group_of(member, dice.between(1, tree.levels() - 1)));
  };
  NodeList gang = united(pick_group(), dice.chance(0.3) ? pick_group() : NodeList());
  if (gang.size() == arena.nodes || (gang.size() > 1 && dice.chance(0.3)))
    gang.erase(gang.begin() + static_cast<ptrdiff_t>(dice.below(gang.size())));
  Json& entries = scenario["adversaries"] = Json::array();
  for (uint64_t count = dice.between(1, 2); count > 0; --count) {
    Json entry = Tactic::draw(dice, arena).behavior;
    entry["nodes"] = gang;
    entries.push_back(std::move(entry));
  }
  scenario.erase("churn");
}

}  // namespace

void draw_relaying(Dice& dice, const Arena& arena, Json& scenario) {
  scenario.erase("patience");
  scenario["fanout"] = dice.pick({2, 2, 3, 4, 8});
  scenario["group_size"] = dice.pick({2, 2, 3, 4, 6, 16});
  const GroupTree tree(arena.nodes, scenario["group_size"], scenario["fanout"], scenario["seed"]);
  if (tree.levels() == 1) return;
  if (dice.chance(0.2)) fill_groups(dice, arena, tree, scenario);
  if (!dice.chance(0.3)) return;
  for (Json& entry : scenario["adversaries"]) {
    if (!behavior_kinds().at(entry["behavior"]).ends_node)
      entry["from_level"] = dice.between(1, tree.levels() - 1);
  }
}

}  // namespace interpol
