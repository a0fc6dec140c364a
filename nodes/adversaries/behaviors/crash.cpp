#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class CrashOnce final : public Behavior {
 public:
  using Behavior::Behavior;
  bool crashes() const override {
    return setup().script.rounds.first >= setup().cheater.first_crash;
  }
};

void read_crash(const Value& entry, size_t /*nodes*/, Script& script) {
  if (const auto restart = entry.find("restart_round"))
    script.restart_round = restart->count(script.rounds.first, UINT32_MAX);
  script.make = maker_of<CrashOnce>();
}

void draw_crash(Dice& dice, const Arena& /*arena*/, Json& entry) {
  if (dice.chance(0.6)) entry["restart_round"] = dice.between(1, 3);
}

const Registration kCrash(
    {.name = "crash",
     .does = "dies as a round begins, by SIGKILL in a cluster.",
     .fate = "suspected.",
     .keys = {ScenarioKey(
         "restart_round", types::round_number(),
         "The node comes back when the first honest node reaches this round. A later entry can "
         "crash it again.")},
     .read = read_crash,
     .draw = draw_crash,
     .ends_node = true,
     .is_truthful = true});

}  // namespace
}  // namespace interpol
