#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Stale final : public Forger {
 public:
  using Forger::Forger;

 private:
  void forge(const Draft& draft) override {
    if (draft.round == 0) return;
    const Matrix old =
        stage().stored().multiply(draft.slots, stage().node.job.expand(field(), draft.round - 1));
    for (size_t input = 0; input < draft.values.rows; ++input)
      copy(old.row(input % old.rows()), draft.values.row(input));
  }
};

const Registration kStale({.name = "stale",
                           .does = "sends the previous round's product.",
                           .fate = "evicted, from round 1.",
                           .read = read_plain<Stale>});

}  // namespace
}  // namespace interpol
