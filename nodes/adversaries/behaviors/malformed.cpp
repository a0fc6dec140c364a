#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

// Peers take turns at getting an element out of range, a share too long, and one too short.
class Malformed final : public Behavior {
 public:
  using Behavior::Behavior;

  std::vector<Letter> rewrite(Letter letter) override {
    SharePtr* sent = own_share_of(letter.message);
    if (sent == nullptr) return {std::move(letter)};
    const Field& field = setup().node.field;
    Share share = **sent;
    Matrix all_ones = field.zeros(1, 1);
    std::ranges::fill(all_ones.view().row_bytes(0), 0xff);
    const size_t turn = share.values.empty() ? 1 : (share.round + letter.to) % 3;
    if (turn == 0 && !field.is_canonical(all_ones)) {
      std::ranges::copy(all_ones.bytes(), share.values.begin());
    } else {
      share.values.resize(turn == 2 ? share.values.size() - field.element_bytes()
                                    : share.values.size() + field.element_bytes());
    }
    *sent = setup().sign(std::move(share));
    return {std::move(letter)};
  }
};

const Registration kMalformed({.name = "malformed",
                               .does = "sends shares that are too long, too short or out of range.",
                               .fate = "evicted.",
                               .read = read_plain<Malformed>});

}  // namespace
}  // namespace interpol
