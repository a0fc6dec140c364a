#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class BadSignature final : public Forger {
 public:
  using Forger::Forger;

  std::vector<Letter> rewrite(Letter letter) override {
    std::vector<Letter> letters = Forger::rewrite(letter);
    SharePtr* forged = own_share_of(letters.front().message);
    if (letters.front().message != letter.message) {
      Share unsigned_share = **forged;
      unsigned_share.signature.front() ^= 1;
      *forged = std::make_shared<const Share>(std::move(unsigned_share));
    }
    return letters;
  }

 private:
  void forge(const Draft& draft) override {
    SeededRandom random = setup().random("unsigned", draft.round, setup().node.self);
    field().add(field().sample_nonzero(random), draft.values.at(0, 0));
  }
};

const Registration kBadSignature({.name = "bad-signature",
                                  .does = "sends a wrong share that cannot serve as evidence.",
                                  .fate = "evicted by its targets only.",
                                  .read = read_plain<BadSignature>});

}  // namespace
}  // namespace interpol
