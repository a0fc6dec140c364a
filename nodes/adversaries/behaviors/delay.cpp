#include "nodes/adversaries/behavior.h"
#include "nodes/scenario/sections.h"

namespace interpol {
namespace {

class Delay final : public Behavior {
 public:
  Delay(const Stage& stage, Time delay) : Behavior(stage), delay_(delay) {}

  std::vector<Letter> rewrite(Letter letter) override {
    letter.delay += delay_;
    return {std::move(letter)};
  }

 private:
  Time delay_;
};

const Registration kDelay("delay", {"delay_ms"},
                          [](const Value& entry, size_t /*nodes*/, Script& script) {
                            script.make = maker_of<Delay>(parse_duration(entry.get("delay_ms")));
                          });

}  // namespace
}  // namespace interpol
