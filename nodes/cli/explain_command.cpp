#include "nodes/cli/command.h"
#include "nodes/experiments/explain.h"
#include "nodes/report/run_folder.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/layout.h"

namespace interpol {
namespace {

struct ExplainCommand {
  explicit ExplainCommand(Options& options) {
    options.text("DIR", folder, "", "A run folder")
        .count("--round", round, 0, UINT32_MAX,
               "Only this round (default: all, with the first lie worked out)")
        .count("--node", node, 0, kMaxRelayingNodes - 1,
               "Only what this node saw, and what befell it")
        .allow_programs();
  }

  int run() const {
    const Run stored = open_run(folder);
    const Dimensions& sizes = stored.facts.dimensions;
    if (round >= sizes.rounds)
      refuse("--round {}: the run has rounds 0 to {}", *round, sizes.rounds - 1);
    if (node >= sizes.nodes) refuse("--node {}: the run has nodes 0 to {}", *node, sizes.nodes - 1);
    const Judgement judgement = judge(stored);
    print(wrap_lines(readable(tell_run(stored, judgement, round, node) + "\n" +
                              work_round(stored, judgement, round, node))));
    return kExitDone;
  }

  std::string folder;
  std::optional<uint64_t> round;
  std::optional<uint64_t> node;
};

}  // namespace

Commands explain_commands() {
  return {Command::of<ExplainCommand>(
      "explain", "Tell why nodes were evicted or rounds slow, and work a small round by hand",
      "interpol explain runs/small --round 2")};
}

}  // namespace interpol
