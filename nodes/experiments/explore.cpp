#include "nodes/experiments/explore.h"

#include <mutex>

#include "formats/json.h"
#include "nodes/engines/engine.h"
#include "nodes/system/console.h"
#include "support/parallel.h"

namespace interpol {

std::optional<Breach> find_breach(const Json& scenario) {
  Notes notes;
  const Plan plan = make_plan(parse_scenario(scenario, "a drawn scenario"), notes);
  expect_simulable(plan);
  Run run =
      make_run(plan, Engine::kSimulator, simulate(plan, {.has_modelled_signatures = true}), notes);
  add_control(plan, run);
  const Judgement judgement = judge(run);
  return judgement.failures.empty() ? std::nullopt : std::optional(judgement.failures.front());
}

std::optional<Finding> explore(const Plan& base, uint64_t runs) {
  constexpr uint64_t kRunsAtOnce = 64;
  Progress progress("run");
  std::mutex mutex;
  std::optional<Finding> first;
  for (uint64_t done = 0; done < runs && !first; done += kRunsAtOnce) {
    progress.show(done, runs);
    for_each_in_parallel(std::min(kRunsAtOnce, runs - done), available_cores(), [&](size_t offset) {
      const auto scenario = std::make_shared<const Json>(draw_scenario(base, done + offset));
      const std::optional<Breach> breach = find_breach(*scenario);
      const std::scoped_lock lock(mutex);
      if (breach && (!first || done + offset < first->run))
        first = {done + offset, scenario, *breach};
    });
  }
  return first;
}

}  // namespace interpol
