#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

constexpr Round kCopies = 16;

// Wastes what it can without ever sending a wrong share.
class Flood final : public Behavior {
 public:
  using Behavior::Behavior;

  std::vector<Letter> rewrite(Letter letter) override {
    auto* message = std::get_if<msg::Share>(&letter.message);
    if (message == nullptr || letter.is_copy) return {std::move(letter)};
    message->absent = demanding_view(message->round);
    std::vector<Letter> letters{letter};
    letter.is_copy = true;
    letters.resize(kCopies, letter);
    for (Round ahead = 0; ahead < kCopies; ++ahead) {
      const msg::EvidenceRequest request{message->round + ahead, setup().script.targets};
      letters.push_back({letter.to, request, {}, ahead > 0});
      const auto future = std::make_shared<Share>(*message->share);
      future->round = setup().node.job.feed->rounds() + ahead;
      letters.push_back({letter.to, msg::Share{future->round, {}, future}, {}, true});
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
