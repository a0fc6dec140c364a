#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

class Twin final : public Behavior {
 public:
  using Behavior::Behavior;

  bool has_twin() const override { return true; }
  // With nobody left for the first node, there would be no two.
  bool is_twins_peer(NodeId peer) const override {
    const NodeList& targets = setup().script.targets;
    return targets.size() < setup().node.settings.blocks.nodes ? setup().script.aims_at(peer)
                                                               : peer % 2 == 1;
  }
};

const Registration kTwin(
    {.name = "twin",
     .does = "is two honest nodes with one identity. Its targets deal with the second, and the "
             "other peers with the first. With no targets, the second has those with odd numbers.",
     .fate = "at most suspected.",
     .read = read_plain<Twin>,
     .draw_weight = 2,
     .is_truthful = true});

}  // namespace
}  // namespace interpol
