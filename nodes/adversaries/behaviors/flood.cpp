#include "nodes/adversaries/behavior.h"
#include "protocol/relay/sources.h"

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
    const NodeList accused = setup().near_targets();
    for (Round ahead = 0; ahead < kCopies; ++ahead) {
      const msg::EvidenceRequest request{message->round + ahead, accused};
      letters.push_back({letter.to, request, {}, ahead > 0});
      const auto future = std::make_shared<Share>(*message->share);
      future->round = setup().node.job.feed->rounds() + ahead;
      letters.push_back({letter.to, msg::Share{future->round, {}, future}, {}, true});
    }
    if (setup().node.settings.protocol.relays() && message->round >= subscribed_until_)
      subscribe_to_all(message->round, letters);
    return letters;
  }

 private:
  // A share that leaves out a third of the nodes asks all the others to cover for them.
  NodeList demanding_view(Round round) const {
    const NodeSetup& node = setup().node;
    NodeList view = node.settings.around(node.self);
    std::erase_if(view, [&](NodeId peer) { return peer % 3U != round % 3 || peer == node.self; });
    return view;
  }

  // Takes the longest lease from every source that will serve this node.
  void subscribe_to_all(Round round, std::vector<Letter>& letters) {
    constexpr Round kRounds = relay::Sources::kLongestLease;
    const NodeId self = setup().node.self;
    const GroupTree& tree = *setup().node.settings.blocks.tree;
    subscribed_until_ = round + kRounds;
    for (const Group sibling : tree.all_siblings(self)) {
      for (size_t rank = 1; rank < tree.count_sources(sibling); ++rank) {
        const NodeId source = tree.source(self, sibling, rank);
        if (source != self && setup().aims_at(source))
          letters.push_back({source, msg::Subscribe{round, sibling, kRounds}, {}, true});
      }
    }
  }

  Round subscribed_until_ = 0;
};

const Registration kFlood(
    {.name = "flood",
     .does = "sends duplicates, future rounds, and requests for evidence and for work.",
     .fate = "suspected, and no longer read.",
     .read = read_plain<Flood>});

}  // namespace
}  // namespace interpol
