#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

enum class How : uint8_t { kOneElement, kRandom, kZeros, kSameValue };
const Names kHowNames{"one-element", "random", "zeros", "same-value"};

class Corrupt final : public Forger {
 public:
  Corrupt(const BehaviorSetup& setup, How how) : Forger(setup), how_(how) {}

 private:
  void forge(const Draft& draft) override {
    // Liars on one committee tell the same lie, or they could never outvote anyone.
    const Blocks& blocks = setup().node.settings.blocks;
    const NodeId self = setup().node.self;
    SeededRandom random = setup().random("corrupt", draft.round, blocks.original_of(self));
    if (how_ == How::kZeros) return set_zero(draft.values);
    if (how_ == How::kRandom) return field().sample(random, draft.values);
    const size_t input = random.below(draft.values.rows);
    if (how_ == How::kSameValue && hide_error(draft, input)) return;
    const size_t column = random.below(draft.own_rows > 0 ? draft.own_rows : draft.values.cols);
    field().add(field().sample_nonzero(random), draft.values.at(input, column));
  }

  // Adds an error e to two rows with uᵀe = 0. A matrix, a ledger or a single row leaves no room for
  // one.
  bool hide_error(const Draft& draft, size_t input) const {
    if (!draft.has_rows) return false;
    const std::optional<Matrix> u =
        setup().node.job.delta_of(draft.round).weights(field(), draft.round);
    const Blocks& blocks = setup().node.settings.blocks;
    if (!u || draft.slots.size() < 2) return false;
    const auto weight = [&](uint32_t slot) { return u->at(input, blocks.first_row_of(slot)); };
    if (is_zero(weight(draft.slots[0]))) {
      field().add(field().element(1), draft.values.at(input, 0));
    } else {
      field().add(weight(draft.slots[1]), draft.values.at(input, 0));
      field().subtract(weight(draft.slots[0]), draft.values.at(input, 1));
    }
    return true;
  }

  How how_;
};

void read_corrupt(const Value& entry, size_t /*nodes*/, Script& script) {
  script.make = maker_of<Corrupt>(static_cast<How>(entry.get("how").choice(kHowNames)));
}

void draw_corrupt(Dice& dice, const Arena& /*arena*/, Json& entry) {
  entry["how"] = dice.pick(kHowNames);
}

const Registration kCorrupt(
    {.name = "corrupt",
     .does = "sends a wrong share.",
     .fate = "evicted.",
     .keys = {ScenarioKey("how", types::choice(kHowNames),
                          "What is changed. With `same-value` the share still decodes to the right "
                          "value, where the node has two rows of a polynomial.")
                  .by_default(kHowNames.front())},
     .read = read_corrupt,
     .draw = draw_corrupt,
     .draw_weight = 3});

}  // namespace
}  // namespace interpol
