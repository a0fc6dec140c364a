#include "nodes/record/run.h"

#include "scheme/check.h"

namespace interpol {
namespace {

size_t outputs_reached(const std::vector<NodeRecord>& nodes) {
  size_t reached = 0;
  for (const NodeRecord& node : nodes) {
    const auto last =
        std::find_if_not(node.outputs.rbegin(), node.outputs.rend(), std::mem_fn(&Output::empty));
    reached = std::max<size_t>(reached, node.outputs.rend() - last);
  }
  return reached;
}

}  // namespace

Dimensions dimensions_of(const Plan& plan) {
  return {plan.settings.nodes(), plan.rounds,  plan.data->outputs,
          plan.data->batches,    std::nullopt, marking_under(plan.settings.protocol)};
}

std::optional<double> bound_errors(const Plan& plan, uint64_t rounds) {
  const Settings& settings = plan.settings;
  if (!settings.protocol.has_keys())
    return settings.exchanges_shares() ? std::optional(0.0) : std::nullopt;
  if (std::ranges::any_of(plan.scenario.adversaries, &Script::needs_leaked_keys)) return 0;
  return error_bound_log2(*plan.data->field, settings.parities, settings.most_checks(rounds));
}

Run make_run(const Plan& plan, Engine engine, std::vector<NodeRecord> nodes, Notes notes,
             const OnProgress& on_progress) {
  const Settings& settings = plan.settings;
  Facts facts;
  facts.engine = engine;
  facts.field = plan.data->field->info().name;
  facts.notes = std::move(notes);
  facts.dimensions = dimensions_of(plan);
  facts.rows = plan.rows;
  facts.cols = plan.cols;
  facts.wanted_outputs = plan.wanted_outputs;
  facts.has_timely_network =
      plan.has_short_delays && plan.network.partitions.empty() && plan.network.cuts.empty();
  facts.harm_terms = harm_terms_of(plan);
  if (settings.protocol.has_keys()) facts.parities = settings.parities;
  facts.error_bound_log2 = bound_errors(plan, plan.rounds);
  plan.data->describe(facts);
  if (plan.scenario.referee)
    facts.right_outputs = plan.data->referee(outputs_reached(nodes), on_progress);
  return {plan.scenario, std::move(facts), std::move(nodes)};
}

}  // namespace interpol
