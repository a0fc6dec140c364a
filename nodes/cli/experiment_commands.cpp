#include "field/integers.h"
#include "field/make_field.h"
#include "field/parallel_field.h"
#include "formats/text/json.h"
#include "nodes/cli/command.h"
#include "nodes/experiments/calibration.h"
#include "nodes/experiments/soundness.h"
#include "nodes/experiments/sweep.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "scheme/check.h"
#include "support/parallel.h"

namespace interpol {
namespace {

struct SoundnessCommand {
  explicit SoundnessCommand(Options& options) {
    options.text("--field", field, "F", "A small prime, or gf2:MODULUS")
        .required()
        .count("--parities", parities, 1, kMaxParities, "The rows of each secret key (default 1)")
        .count("--attempts", attempts, 1, kMostRuns, "Forgeries tried on each key (default 1)")
        .choice("--strategy", strategy, {"blind", "adaptive"},
                "Random errors (the default), or never a rejected direction again")
        .count("--trials", trials, 1, kMostRuns, "How many keys (default 100000)")
        .count("--seed", seed, 0, UINT64_MAX, "Fixes keys and errors (default 0)")
        .json(json);
  }

  int run() const {
    const ForgeryTrial trial{located([] { return "--field"; }, [&] { return make_field(field); }),
                             parities.value_or(1), attempts.value_or(1), strategy == "adaptive"};
    const InterruptionGuard guard;
    const ForgeryRate found = measure_forgeries(trial, trials.value_or(100'000), seed.value_or(0));
    if (json) {
      const OrderedJson result{{"trials", found.trials}, {"forgeries", found.forgeries},
                               {"rate", found.rate},     {"interval", found.interval},
                               {"bound", found.bound},   {"exact", found.exact}};
      print(to_text(result) + "\n");
    } else {
      print(fmt::format(
          "Forgeries  {} in {}\nRate       {:.5g}, with a 95% interval of {:.5g} to "
          "{:.5g}\n{}Bound  "
          "    {:.5g}\n",
          with_commas(found.forgeries), counted(found.trials, "trial"), found.rate,
          found.interval[0], found.interval[1],
          found.exact ? fmt::format("Exact      {:.5g}\n", *found.exact) : "", found.bound));
    }
    return interruption() != 0 ? kExitSignal + interruption() : kExitDone;
  }

  std::string field;
  std::string strategy;
  std::optional<uint64_t> parities;
  std::optional<uint64_t> attempts;
  std::optional<uint64_t> trials;
  std::optional<uint64_t> seed;
  bool json = false;
};

struct CalibrateCommand {
  explicit CalibrateCommand(Options& /*options*/) {}

  int run() const {
    const InterruptionGuard guard;
    const Json cost = calibrate();
    if (interruption() != 0) {
      tell("Interrupted, so there are no costs to print.");
      return kExitSignal + interruption();
    }
    print(to_text(Json{{"cost", cost}}) + "\n");
    return kExitDone;
  }
};

struct SweepCommand {
  explicit SweepCommand(Options& options) : source(options) {
    options.engine(engine)
        .list(
            "--vary", vary, "SETTING=A,B,C",
            "A setting and its values, such as 4,8 or 4..16, 0..1+0.25, 4..64x2 or 2^20. Repeat it "
            "for a grid")
        .list("--together", together, "SETTING,SETTING",
              "These settings take their values in step, and not in every combination")
        .count("--repeat", repeat, 1, kMaxSweepRuns,
               "Runs at each point, with successive seeds (default 1)")
        .text("--out", out, "DIR",
              "The sweep folder; the same command resumes it, and more values or repeats extend it")
        .required()
        .count("--jobs", jobs, 1, kMaxThreads,
               "Runs at a time (default: one for each core in the simulator, else 1)")
        .text("--shard", shard, "I/N", "Do only part I of N, counted from 0");
  }

  int run() const {
    SweepRequest request{source.path,
                         source.overrides(),
                         vary,
                         repeat.value_or(1),
                         engine,
                         out,
                         jobs.value_or(engine == "sim" ? available_cores() : 1)};
    request.together = together;
    if (!shard.empty()) {
      located([&] { return "--shard " + quote(shard); },
              [&] {
                const std::vector<std::string_view> parts = split(shard, '/');
                if (parts.size() != 2 || parse_count(parts[0]) >= parse_count(parts[1]))
                  refuse("expected I/N, with I from 0 to N - 1");
                request.shard = parse_count(parts[0]);
                request.shards = parse_count(parts[1]);
              });
    }
    return run_sweep(request);
  }

  ScenarioOptions source;
  std::string engine;
  std::string out;
  std::string shard;
  Names vary;
  Names together;
  std::optional<uint64_t> repeat;
  std::optional<uint64_t> jobs;
};

}  // namespace

Commands experiment_commands() {
  return {
      Command::of<SweepCommand>(
          "sweep", "Run a grid of scenarios, and plot the results",
          "interpol sweep scenarios/honest.json --engine sim --vary nodes=4,8,16 --repeat 3 --out "
          "runs/grid"),
      Command::of<CalibrateCommand>("calibrate",
                                    "Measure this machine, and print a scenario's cost for it",
                                    "interpol calibrate"),
      Command::of<SoundnessCommand>(
          "soundness", "Measure how often forgeries pass real keys",
          "interpol soundness --field 7 --parities 1 --attempts 4 --strategy adaptive --trials "
          "100000")};
}

}  // namespace interpol
