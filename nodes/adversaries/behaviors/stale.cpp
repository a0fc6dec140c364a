#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Stale final : public Forger {
 public:
  using Forger::Forger;

 private:
  void forge(const Draft& draft) override {
    if (!draft.has_rows || setup().node.job.feed->has_many_matrices()) return repeat_last(draft);
    if (draft.round == 0) return;
    const Matrix old =
        setup().multiply(draft.round, draft.slots,
                         setup().node.job.delta_of(draft.round).expand(field(), draft.round - 1));
    for (size_t input = 0; input < draft.values.rows; ++input)
      copy(old.row(input % old.rows()), draft.values.row(input));
  }

  void repeat_last(const Draft& draft) {
    const Matrix old = std::exchange(last_, Matrix(draft.values));
    const size_t count = std::min(old.cols(), draft.values.cols);
    if (count > 0) copy(old.row(0).col_range(0, count), draft.values.row(0).col_range(0, count));
  }

  Matrix last_;
};

const Registration kStale({.name = "stale",
                           .does = "sends the previous round's product.",
                           .fate = "evicted, from round 1.",
                           .read = read_plain<Stale>});

}  // namespace
}  // namespace interpol
