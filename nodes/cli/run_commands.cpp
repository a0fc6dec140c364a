#include "nodes/cli/commands.h"
#include "nodes/engines/engine.h"
#include "nodes/experiments/sweep.h"
#include "nodes/record/log.h"
#include "nodes/record/result.h"
#include "nodes/report/run_folder.h"
#include "nodes/resources.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"

namespace interpol {
namespace {

constexpr double kSlowRefereeProducts = 1e9;

int conclude(const Path& folder, const Run& run, bool as_json) {
  const Judgement judgement = judge(run);
  const std::string result = save_conclusions(folder, run, judgement);
  const std::string place = fmt::format("{:<13}{}", "Report", (folder / "report.html").string());
  if (as_json) tell(judgement.verdict + "\n" + place);
  print(as_json ? result : format_summary(run, judgement) + place + "\n");
  return judgement.failures.empty() ? kExitDone : kExitFailed;
}

std::vector<NodeRecord> run_engine(const Plan& plan, const Path& folder, const Arguments& arguments,
                                   Notes& notes) {
  const InterruptionGuard guard;
  Progress progress("round");
  EngineOptions options{arguments.trace, arguments.threads.value_or(0)};
  if (progress.is_visible())
    options.on_progress = [&](size_t done) { progress.show(done, plan.rounds); };
  write_file(folder / "scenario.json", plan.resolved_scenario());
  if (arguments.engine == "cluster")
    return launch_cluster(plan, folder, options,
                          {static_cast<uint16_t>(arguments.port.value_or(0))}, notes);
  std::vector<NodeRecord> records = simulate(plan, options);
  for (NodeId node = 0; node < records.size(); ++node)
    write_log(log_path(folder, node), records[node]);
  return records;
}

// A run that never began should not block its folder.
void release_if_unused(const Path& folder) {
  std::error_code ignored;
  if (!std::filesystem::remove(folder / "logs", ignored)) return;
  std::filesystem::remove(folder / "scenario.json", ignored);
  std::filesystem::remove(folder, ignored);
}

}  // namespace

int run_command(const Arguments& arguments) {
  Notes notes;
  const Plan plan = make_plan(load_scenario(arguments.scenario, arguments.all_overrides()), notes);
  if (arguments.engine == "cluster") {
    expect_runnable(plan, plan.scenario.nodes);
    if (plan.network.loss > 0 || plan.network.bandwidth_mbps > 0)
      notes.emplace_back("loss and bandwidth_mbps apply only with --engine sim");
  } else {
    expect_simulable(plan);
  }
  tell_notes(notes);
  const Path folder = arguments.out.empty() ? make_dated_folder(Path(arguments.scenario).stem())
                                            : Path(arguments.out);
  claim_run_folder(folder);
  Notes mishaps;
  std::vector<NodeRecord> records;
  try {
    records = run_engine(plan, folder, arguments, mishaps);
  } catch (const std::exception&) {
    release_if_unused(folder);
    throw;
  }
  tell_notes(mishaps);
  notes.insert(notes.end(), mishaps.begin(), mishaps.end());
  if (plan.scenario.referee && plan.data->referee_work > kSlowRefereeProducts) {
    tell(
        "The nodes are done. Comparing with NTL, which is far slower; --set referee=false skips "
        "this.");
  }
  Run run = make_run(plan, engine_named(arguments.engine), std::move(records), notes);
  add_control(plan, run);
  if (interruption() != 0)
    run.facts.interruption = "the run was interrupted by " + describe_signal(interruption());
  const int outcome = conclude(folder, run, arguments.json);
  return interruption() != 0 ? kExitSignal + interruption() : outcome;
}

int report_command(const Arguments& arguments) {
  if (is_sweep_folder(arguments.folder)) return merge_sweep(arguments.folder);
  return conclude(arguments.folder, open_run(arguments.folder), arguments.json);
}

int init_command(const Arguments& arguments) {
  const std::string path = arguments.out.empty() ? "scenario.json" : arguments.out;
  write_file(path, resource("starter.json"), {.replace = arguments.force});
  tell(fmt::format("Wrote {0}. Run it with: interpol run {0}", path));
  return kExitDone;
}

}  // namespace interpol
