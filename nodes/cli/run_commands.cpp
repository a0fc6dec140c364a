#include "formats/text/json.h"
#include "nodes/cli/command.h"
#include "nodes/cli/conclusion.h"
#include "nodes/engines/engine.h"
#include "nodes/experiments/calibration.h"
#include "nodes/experiments/sweep.h"
#include "nodes/record/log.h"
#include "nodes/record/result.h"
#include "nodes/record/stories.h"
#include "nodes/report/run_folder.h"
#include "nodes/resources.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/idle_settings.h"
#include "nodes/standing/deaths.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "nodes/system/resources.h"

namespace interpol {
namespace {

constexpr double kSlowRefereeProducts = 1e9;
constexpr size_t kMostAnnouncements = 30;

// A protocol that faults have stopped has a result. One that stops by itself, or never gets going,
// has a mistake in it.
void expect_progress(const Plan& plan, const std::vector<NodeRecord>& records) {
  const Scenario& scenario = plan.scenario;
  const auto has_output = [&](NodeId node) {
    return records[node].total().first_round.has_value();
  };
  if (scenario.expect.missing_outputs > 0 ||
      (plan.has_faults() && std::ranges::any_of(scenario.honest_verifiers(), has_output)))
    return;
  if (const std::string stall = describe_stall(scenario, records, ""); !stall.empty())
    refuse("protocol {}: {}", scenario.protocol.name(), stall);
}

struct RunCommand {
  explicit RunCommand(Options& options) : source(options) {
    options.engine(engine)
        .text("--out", out, "DIR", "The run folder (default: a new one under runs/)")
        .json(json)
        .trace(trace)
        .threads(threads)
        .count("--port", port, 0, UINT16_MAX,
               "Node j listens on this port plus j (default: the system picks)");
  }

  int run() const {
    Notes notes;
    const Plan plan = make_plan(load_scenario(source.path, source.overrides()), notes);
    const double loading_seconds = cpu_seconds();
    if (engine == "cluster") {
      expect_runnable(plan, plan.scenario.nodes);
      note_simulated_settings(plan, notes);
    } else {
      expect_simulable(plan);
    }
    tell_notes(notes);
    const Path folder = take_run_folder(out, plan.scenario);
    const Descriptor running = mark_running(folder);
    Notes mishaps;
    std::vector<NodeRecord> records;
    try {
      records = run_engine(plan, folder, mishaps);
      if (!plan.scenario.protocol.pledges().terminates && interruption() == 0 && mishaps.empty())
        expect_progress(plan, records);
    } catch (const std::exception&) {
      leave_after_failure(folder);
      throw;
    }
    tell_notes(mishaps);
    notes.insert(notes.end(), mishaps.begin(), mishaps.end());
    Run finished = call_referee(plan, std::move(records), notes);
    if (interruption() == 0) add_control(plan, finished);
    if (engine == "cluster") finished.facts.details["launcher_seconds"] = loading_seconds;
    if (engine == "cluster" && !plan.data->make_feed()->is_ordered() && interruption() == 0)
      finished.facts.details["alone_multiplication_ns"] = 1e9 * time_multiplication_alone(plan);
    if (interruption() != 0)
      finished.facts.interruption = "the run was interrupted by " + describe_signal(interruption());
    if (const Json replay =
            engine == "cluster" && interruption() == 0 ? replay_of_deaths(finished) : Json();
        !replay.is_null())
      write_file(folder / "replay.json", format_document(saved_in(folder, replay)));
    const int outcome = conclude(folder, finished, json);
    return interruption() != 0 ? kExitSignal + interruption() : outcome;
  }

  Run call_referee(const Plan& plan, std::vector<NodeRecord> records, const Notes& notes) const {
    if (interruption() != 0) {
      tell("Interrupted; checking the finished rounds. Another Ctrl-C would quit with no result.");
    } else if (plan.scenario.referee && plan.data->referee_work > kSlowRefereeProducts) {
      tell(
          "The nodes are done. The referee now computes every output again, slowly; --set "
          "referee=false skips this.");
    }
    Progress progress("", "referee");
    return make_run(plan, engine_named(engine), std::move(records), notes,
                    [&](size_t done, size_t total) { progress.show(done, total); });
  }

  std::vector<NodeRecord> run_engine(const Plan& plan, const Path& folder, Notes& notes) const {
    const InterruptionGuard guard;
    Progress progress("round");
    EngineOptions options{trace, threads.value_or(0)};
    if (progress.is_visible())
      options.on_progress = [&](double done) { progress.show(done, plan.rounds); };
    progress.show(0.0, plan.rounds);
    options.on_event = [told = size_t{0}](const Event& event) mutable {
      const std::string line = announcement_of(event);
      if (line.empty() || interruption() != 0 || ++told > kMostAnnouncements + 1) return;
      tell(told > kMostAnnouncements ? "More such events are in the report." : line);
    };
    plan.save_scenario(folder);
    if (engine == "cluster")
      return launch_cluster(plan, folder, options, static_cast<uint16_t>(port.value_or(0)), notes);
    std::vector<NodeRecord> records = simulate(plan, options);
    for (NodeId node = 0; node < records.size(); ++node)
      write_log(log_path(folder, node), records[node]);
    return records;
  }

  ScenarioOptions source;
  std::string engine;
  std::string out;
  std::optional<uint64_t> threads;
  std::optional<uint64_t> port;
  bool json = false;
  bool trace = false;
};

struct ReportCommand {
  explicit ReportCommand(Options& options) {
    options.text("DIR", folder, "", "A run folder or a sweep folder").json(json);
  }

  int run() const {
    keep_as_private_as({Path(folder) / "scenario.json", Path(folder) / "sweep.json"}, folder);
    if (is_sweep_folder(folder)) return merge_sweep(folder);
    if (!is_running(folder)) {
      const Run opened = open_run(folder);
      remove_leftovers(folder);
      tell_notes(opened.facts.notes);
      return conclude(folder, opened, json);
    }
    const std::string verdict = "The nodes are still running, so there is no result yet.";
    print((json ? to_text(Json{{"running", true}, {"verdict", verdict}}) : verdict) + "\n");
    return kExitFailed;
  }

  std::string folder;
  bool json = false;
};

struct InitCommand {
  explicit InitCommand(Options& options) {
    options.text("FILE,--out", out, "", "Where to write it (default scenario.json)")
        .required(false)
        .force(force);
  }

  int run() const {
    const std::string path = out.empty() ? "scenario.json" : out;
    write_file(path, resource("starter.json"), {.replace = force});
    tell(fmt::format("Wrote {0}. Run it with: interpol run {0}", path));
    return kExitDone;
  }

  std::string out;
  bool force = false;
};

}  // namespace

Commands run_commands() {
  return {
      Command::of<RunCommand>("run", "Run a scenario on a local cluster or in the simulator",
                              "interpol run scenarios/cheaters.json --engine sim --set nodes=100"),
      Command::of<InitCommand>("init", "Write a commented starter scenario",
                               "interpol init my.json"),
      Command::of<ReportCommand>(
          "report", "Write result.json and report.html for a run folder, or merge a sweep",
          "interpol report runs/shared")};
}

}  // namespace interpol
