#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

// Around a ring, each member adds its own mask to its first row and subtracts the next member's.
class Collude final : public Forger {
 public:
  using Forger::Forger;

 private:
  void forge(const Draft& draft) override {
    if (draft.own_rows == 0) return;
    const size_t members = setup().script.nodes.size();
    const auto mask = [&](size_t rank) {
      SeededRandom random = setup().random("mask", draft.round, rank % members);
      return field().sample_nonzero(random);
    };
    field().add(mask(setup().rank()), draft.values.at(0, 0));
    if (members > 1) field().subtract(mask(setup().rank() + 1), draft.values.at(0, 0));
  }
};

const Registration kCollude({.name = "collude",
                             .does = "sends errors that cancel over its group in a plain sum.",
                             .fate = "evicted.",
                             .read = read_plain<Collude>,
                             .is_joint = true});

}  // namespace
}  // namespace interpol
