#include "nodes/experiments/explore.h"

#include <mutex>

#include "formats/text/json.h"
#include "nodes/engines/engine.h"
#include "nodes/programs/protocol_program.h"
#include "nodes/system/console.h"
#include "nodes/system/process.h"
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
  } catch (const ProtocolFault& fault) {
    trial.breach = {Promise::kTermination, fault.what()};
  }
  return trial;
}

std::string Trial::kind_of_breach() const {
  if (!breach) return "";
  std::string fault = run ? "" : breach->detail.substr(0, breach->detail.find('\n'));
  std::erase_if(fault, is_digit);
  return in_words(breach->promise.value()) + fault;
}

Exploration explore(const Plan& base, uint64_t runs) {
  // Enough that a long run seldom leaves a core idle.
  constexpr uint64_t kMostAtOnce = 4096;
  Progress progress("run");
  std::mutex mutex;
  Exploration found;
  // A user's first protocol seldom has timeouts, and its stalls must not hide a wrong output.
  const auto rank = [&](const Finding& finding) {
    return std::pair(!base.scenario.protocol.pledges().terminates &&
                         finding.breach.promise == Promise::kTermination,
                     finding.run);
  };
  while (found.runs < runs && (!found.finding || rank(*found.finding).first) &&
         interruption() == 0) {
    const uint64_t first = found.runs;
    const uint64_t count = std::min({runs - first, 64 + first, kMostAtOnce});
    for_each_in_parallel(count, available_cores(), [&](size_t offset) {
      if (interruption() != 0) return;
      const uint64_t number = first + offset;
      const Drawn drawn = draw_scenario(base, number);
      const Trial trial = try_scenario(*drawn.scenario);
      // A simulation that was cut short would look as if it had broken a promise.
      if (interruption() != 0) return;
      const std::scoped_lock lock(mutex);
      progress.show(++found.runs, runs);
      found.coverage.add(trial, number == 0 ? std::nullopt : std::optional(drawn.size));
      if (!trial.breach) return;
      const Finding finding{number, drawn.scenario, *trial.breach};
      if (!found.finding || rank(finding) < rank(*found.finding)) found.finding = finding;
    });
  }
  return found;
}

}  // namespace interpol
