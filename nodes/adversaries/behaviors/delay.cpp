#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Delay final : public Behavior {
 public:
  Delay(const BehaviorSetup& setup, Time delay) : Behavior(setup), delay_(delay) {}

  std::vector<Letter> rewrite(Letter letter) override {
    letter.delay += delay_;
    return {std::move(letter)};
  }

 private:
  Time delay_;
};

void read_delay(const Value& entry, size_t /*nodes*/, Script& script) {
  script.make = maker_of<Delay>(from_milliseconds(entry.get("delay_ms").number()));
}

void draw_delay(Dice& dice, const Arena& arena, Json& entry) {
  const double part = dice.pick({0.0001, 0.001, 0.01, 0.1, 0.45, 0.55, 0.9, 0.99, 1.1, 4});
  entry["delay_ms"] = drawn_duration(part * arena.timeout_ms);
}

const Registration kDelay(
    {.name = "delay",
     .does = "sends everything late.",
     .fate = "suspected, if it is later than its peers will wait.",
     .keys = {ScenarioKey("delay_ms", types::milliseconds(), "How late each message is.").needed()},
     .read = read_delay,
     .draw = draw_delay,
     .draw_weight = 2,
     .is_truthful = true});

}  // namespace
}  // namespace interpol
