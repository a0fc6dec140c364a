#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

constexpr Round kCopies = 16;

// Wastes what it can without ever sending a wrong share.
class Flood final : public Behavior {
 public:
  using Behavior::Behavior;

  std::vector<Letter> rewrite(Letter letter) override {
    RawMessage& message = letter.message;
    if (message.type != MessageType::kShare || letter.is_copy) return {std::move(letter)};
    message.absent = demanding_view(message.round);
    std::vector<Letter> letters{letter};
    letter.is_copy = true;
    letters.resize(kCopies, letter);
    for (Round ahead = 0; ahead < kCopies; ++ahead) {
      letters.push_back(
          {letter.to,
           {MessageType::kEvidenceRequest, message.round + ahead, setup().script.targets},
           {},
           ahead > 0});
      Share future = *message.share;
      future.round = setup().node.job.feed->rounds() + ahead;
      letters.push_back(
          {letter.to,
           {MessageType::kShare, future.round, {}, std::make_shared<const Share>(future)},
           {},
           true});
    }
    return letters;
  }

 private:
  // A share that leaves out a third of the nodes asks all the others to cover for them.
  NodeList demanding_view(Round round) const {
    const NodeSetup& node = setup().node;
    return nodes_where(node.settings.nodes(),
                       [&](NodeId peer) { return peer % 3U == round % 3 && peer != node.self; });
  }
};

const Registration kFlood(
    {.name = "flood",
     .does = "sends duplicates, future rounds, and requests for evidence and for work.",
     .fate = "suspected, and no longer read.",
     .read = read_plain<Flood>});

}  // namespace
}  // namespace interpol
