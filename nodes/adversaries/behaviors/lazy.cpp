#include <cmath>

#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Lazy final : public Forger {
 public:
  Lazy(const Stage& stage, double fraction) : Forger(stage), fraction_(fraction) {}

 private:
  void forge(const Draft& draft) override {
    Matrix z = stage().node.job.expand(field(), draft.round);
    const auto skipped = static_cast<size_t>(std::ceil(fraction_ * static_cast<double>(z.cols())));
    set_zero(z.view().col_range(0, skipped));
    copy(stage().stored().multiply(draft.slots, z), draft.values);
  }

  double fraction_;
};

const Registration kLazy("lazy", {"fraction"},
                         [](const Value& entry, size_t /*nodes*/, Script& script) {
                           const std::optional<Value> fraction = entry.find("fraction");
                           script.make = maker_of<Lazy>(fraction ? fraction->number(0, 1) : 0.5);
                         });

}  // namespace
}  // namespace interpol
