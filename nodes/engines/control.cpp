#include "formats/text/json.h"
#include "nodes/engines/engine.h"
#include "nodes/record/conditions.h"
#include "nodes/scenario/defaults.h"
#include "nodes/system/process.h"

namespace interpol {
namespace {

// Past about two seconds of simulating, a run does not wait for its control.
constexpr double kMostArithmeticNs = 1e9;
constexpr double kMostMessages = 2e6;

bool is_quick(const Plan& plan) {
  const auto nodes = static_cast<double>(plan.scenario.nodes);
  const double verifiers =
      plan.scenario.verifiers.empty() ? nodes : static_cast<double>(plan.scenario.verifiers.size());
  const double passes = verifiers * static_cast<double>(plan.settings.parities + 1) +
                        static_cast<double>(plan.rounds * plan.make_job().feed->largest_batch());
  const double messages =
      verifiers * static_cast<double>(plan.settings.blocks.audience()) * plan.rounds;
  // Blocks seldom use all the gas that they may.
  const double running_ns =
      nodes * plan.rounds * plan.scenario.cost.time_of(plan.data->round_operations, 0) / 8;
  return running_ns <= kMostArithmeticNs && messages <= kMostMessages &&
         passes * static_cast<double>(plan.products + plan.rows + plan.cols) *
                 typical_multiplication_ns(*plan.data->field) <=
             kMostArithmeticNs;
}

}  // namespace

Cost simulate_control(Plan plan) {
  Scenario& scenario = plan.scenario;
  const NodeList honest = scenario.honest_nodes();
  const NodeList cheaters = active_cheaters(scenario, plan.rounds);
  Json document = *scenario.document;
  document["adversaries"] = Json::array({{{"nodes", cheaters}, {"behavior", "crash"}}});
  document.erase("churn");
  scenario.adversaries = parse_scenario(std::move(document), scenario.source).adversaries;
  std::erase_if(plan.absences, [&](const Absence& each) {
    return std::ranges::binary_search(cheaters, each.seat);
  });
  plan.lives = lives_of(scenario, plan.absences);
  return highest_cost(simulate(plan, {.has_modelled_signatures = true}), honest);
}

void add_control(const Plan& plan, Run& run) {
  if (active_cheaters(plan.scenario, plan.rounds).empty() ||
      plan.scenario.honest_verifiers().empty() || !plan.settings.protocol.has_keys() ||
      !is_quick(plan) || interruption() != 0)
    return;
  run.facts.harm_terms.value().control = simulate_control(plan);
}

}  // namespace interpol
