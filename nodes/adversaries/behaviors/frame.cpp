#include <map>

#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

// On seeing a victim's share, shows each target evidence against it. The first false evidence gets
// the accuser evicted, so targets take turns at getting the forged, replayed and genuine kinds.
class Frame final : public Behavior {
 public:
  Frame(const BehaviorSetup& setup, NodeList victims)
      : Behavior(setup), victims_(std::move(victims)) {}

  std::vector<Letter> observe(NodeId from, const Message& message) override {
    const auto* seen = std::get_if<msg::Share>(&message);
    if (seen == nullptr || !std::ranges::binary_search(victims_, from)) return {};
    const SharePtr earlier = std::exchange(latest_[from], seen->share);
    const std::array<SharePtr, 3> kinds{forged(*seen->share),
                                        replayed(earlier ? *earlier : *seen->share, seen->round),
                                        seen->share};
    std::vector<Letter> letters;
    for (const NodeId target : setup().near_targets()) {
      const SharePtr& shown = kinds[(target + seen->round) % kinds.size()];
      if (target != setup().node.self)
        letters.push_back({target, msg::Evidence{seen->round, from, shown}});
    }
    return letters;
  }

 private:
  static SharePtr forged(Share share) {
    share.values.empty() ? share.values.push_back(0) : void(share.values.front() ^= 1);
    return std::make_shared<const Share>(std::move(share));
  }

  // A share and its signature, passed off as being from another round.
  static SharePtr replayed(Share share, Round round) {
    share.round = share.round < round || round == 0
                      ? round + static_cast<Round>(share.round == round)
                      : round - 1;
    return std::make_shared<const Share>(std::move(share));
  }

  NodeList victims_;
  std::map<NodeId, SharePtr> latest_;
};

void read_frame(const Value& entry, size_t nodes, Script& script) {
  script.make = maker_of<Frame>(entry.get("victims").node_list(nodes));
}

void draw_frame(Dice& dice, const Arena& arena, Json& entry) {
  entry["victims"] = dice.some_nodes(arena.nodes, 1, 3);
}

const Registration kFrame(
    {.name = "frame",
     .does = "answers each share of its victims with forged, replayed or genuine evidence against "
             "them.",
     .fate = "evicted by its targets.",
     .keys = {ScenarioKey("victims", types::nodes(), "The nodes that are accused.").needed()},
     .read = read_frame,
     .draw = draw_frame});

}  // namespace
}  // namespace interpol
