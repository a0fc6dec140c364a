#include "nodes/experiments/explore.h"

#include <mutex>

#include "formats/text/json.h"
#include "nodes/engines/engine.h"
#include "nodes/system/console.h"
#include "support/invariant.h"
#include "support/parallel.h"

namespace interpol {

Trial try_scenario(const Json& scenario, const std::optional<Cost>& control) {
  Notes notes;
  const Plan plan = make_plan(parse_scenario(scenario, "a drawn scenario"), notes);
  expect_simulable(plan);
  Trial trial;
  try {
    Run run = make_run(plan, Engine::kSimulator, simulate(plan, {.has_modelled_signatures = true}),
                       notes);
    control ? void(run.facts.harm_terms->control = control) : add_control(plan, run);
    trial.judgement = judge(run);
    trial.run = std::move(run);
    for (const Breach& breach : trial.judgement.failures) {
      if (!trial.breach && breach.promise) trial.breach = breach;
    }
  } catch (const BrokenInvariant& fault) {
    trial.breach = {Promise::kTermination, fault.what()};
  }
  return trial;
}

Exploration explore(const Plan& base, uint64_t runs) {
  // Enough that a long run seldom leaves a core idle.
  constexpr uint64_t kMostAtOnce = 4096;
  Progress progress("run");
  std::mutex mutex;
  Exploration found;
  while (found.runs < runs && !found.finding) {
    progress.show(found.runs, runs);
    const uint64_t count = std::min({runs - found.runs, 64 + found.runs, kMostAtOnce});
    for_each_in_parallel(count, available_cores(), [&](size_t offset) {
      const uint64_t number = found.runs + offset;
      const Drawn drawn = draw_scenario(base, number);
      const Trial trial = try_scenario(*drawn.scenario);
      const std::scoped_lock lock(mutex);
      found.coverage.add(trial, number == 0 ? std::nullopt : std::optional(drawn.size));
      if (trial.breach && (!found.finding || number < found.finding->run))
        found.finding = {number, drawn.scenario, *trial.breach};
    });
    found.runs += count;
  }
  return found;
}

}  // namespace interpol
