#include <cmath>

#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Lazy final : public Forger {
 public:
  Lazy(const BehaviorSetup& setup, double fraction) : Forger(setup), fraction_(fraction) {}

 private:
  void forge(const Draft& draft) override {
    if (!draft.has_rows)
      return set_zero(draft.values.col_range(
          0, static_cast<size_t>(std::ceil(fraction_ * static_cast<double>(draft.values.cols)))));
    Matrix z = setup().node.job.delta_of(draft.round).expand(field(), draft.round);
    const auto skipped = static_cast<size_t>(std::ceil(fraction_ * static_cast<double>(z.cols())));
    set_zero(z.view().col_range(0, skipped));
    copy(setup().multiply(draft.round, draft.slots, z), draft.values);
  }

  double fraction_;
};

void read_lazy(const Value& entry, size_t /*nodes*/, Script& script) {
  script.make = maker_of<Lazy>(entry.get("fraction").number());
}

const Registration kLazy({.name = "lazy",
                          .does = "skips some of its columns.",
                          .fate = "evicted.",
                          .keys = {ScenarioKey("fraction", types::real(0, 1),
                                               "The part of the columns that is skipped.")
                                       .by_default(0.5)},
                          .read = read_lazy});

}  // namespace
}  // namespace interpol
