#include "nodes/adversaries/behavior.h"
#include "scheme/linear.h"

namespace interpol {
namespace {

// Any c + 1 columns of Λ are dependent, which gives an error that the key cannot see.
class LeakedKey final : public Forger {
 public:
  using Forger::Forger;

 private:
  bool varies_by_peer() const override { return true; }

  void forge(const Draft& draft) override {
    const size_t width = setup().node.settings.parities + 1;
    if (draft.own_rows < width || draft.slots[width - 1] < width - 1) return;
    const Matrix lambda = setup().cheater.leak_lambda(draft.to, draft.slots[width - 1] + 1);
    const Matrix error =
        null_vector(field(), gather_columns(lambda, std::span(draft.slots).first(width))).value();
    for (size_t input = 0; input < draft.values.rows; ++input)
      field().add(error, draft.values.row(input).col_range(0, width));
  }
};

// It breaks integrity by design, so it is never drawn.
const Registration kLeakedKey({.name = "leaked-key",
                               .does = "is handed its targets' Λ, and forges. It runs only in the "
                                       "simulator, and needs more rows than parities.",
                               .fate = "believed.",
                               .read = read_plain<LeakedKey>,
                               .draw_weight = 0,
                               .needs_leaked_keys = true});

}  // namespace
}  // namespace interpol
