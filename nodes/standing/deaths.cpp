#include "nodes/standing/deaths.h"

#include "nodes/scenario/faults.h"

namespace interpol {

Json replay_of_deaths(const Run& run) {
  Faults faults(run.scenario);
  bool any = false;
  for (NodeId node = 0; node < run.scenario.nodes; ++node) {
    const NodeState state = run.nodes[node].total().state;
    if (state != NodeState::kStoppedEarly && state != NodeState::kNeverStarted) continue;
    // Its peers know best which share was its last.
    Round last = 0;
    for (const NodeRecord& peer : run.nodes) {
      for (Round round = last; round < peer.rounds.size(); ++round) {
        if (peer.verdict_on(node, round) != kUnchecked || run.nodes[node].rounds[round].finished)
          last = round + 1;
      }
    }
    faults.apply({Fault::Kind::kDown, last, node});
    any = true;
  }
  return any ? faults.replay() : Json();
}

}  // namespace interpol
