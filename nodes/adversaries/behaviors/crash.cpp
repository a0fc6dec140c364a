#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class CrashOnce final : public Behavior {
 public:
  using Behavior::Behavior;
  bool crashes() const override { return stage().cunning.life == 0; }
};

const Registration kCrash(
    "crash", {"restart_round"}, [](const Value& entry, size_t /*nodes*/, Script& script) {
      if (const auto targets = entry.find("targets"))
        targets->complain("a crash is the same to every peer; use silent for some of them");
      if (const auto restart = entry.find("restart_round"))
        script.restart_round = restart->count(script.rounds.first, UINT32_MAX);
      script.make = maker_of<CrashOnce>();
    });

}  // namespace
}  // namespace interpol
