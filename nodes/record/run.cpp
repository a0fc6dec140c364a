#include "nodes/record/run.h"

#include "nodes/record/referee.h"
#include "scheme/check.h"

namespace interpol {
namespace {

size_t outputs_reached(const std::vector<NodeRecord>& nodes) {
  size_t reached = 0;
  for (const NodeRecord& node : nodes) {
    const auto last = std::find_if_not(node.outputs.rbegin(), node.outputs.rend(),
                                       std::mem_fn(&std::string::empty));
    reached = std::max<size_t>(reached, node.outputs.rend() - last);
  }
  return reached;
}

void describe_ledger(const Plan& plan, Facts& facts) {
  const History& history = *plan.data.history;
  const std::vector<uint64_t>& starts = plan.data.chain->block_starts;
  for (Round round = 0; round < plan.rounds; ++round) {
    facts.blocks.push_back(history.transactions[starts[round]].block);
    facts.block_sizes.push_back(starts[round + 1] - starts[round]);
  }
  facts.subject = fmt::format(
      "a ledger of {}, with {} in {}", counted(history.opening.size(), "opening account"),
      counted(history.transactions.size(), "transaction"), counted(plan.rounds, "block"));
  if (plan.scenario.referee) facts.right_outputs = right_outputs(history, plan.data.chain->watch);
}

}  // namespace

Dimensions dimensions_of(const Plan& plan) {
  return {plan.scenario.nodes, plan.rounds, plan.output_count(), plan.scenario.batch};
}

Run make_run(const Plan& plan, Engine engine, std::vector<NodeRecord> nodes, Notes notes) {
  const Settings& settings = plan.settings;
  Facts facts;
  facts.engine = engine;
  facts.field = plan.data.field->info().name;
  facts.notes = std::move(notes);
  facts.dimensions = dimensions_of(plan);
  facts.rows = plan.rows();
  facts.cols = plan.cols();
  facts.wanted_outputs = plan.wanted_outputs;
  facts.has_timely_network =
      plan.has_short_delays && plan.network.partitions.empty() && plan.network.cuts.empty();
  facts.yardsticks = yardsticks_of(plan);
  if (settings.protocol.has_keys()) {
    facts.parities = settings.parities;
    facts.error_bound_log2 =
        error_bound_log2(*plan.data.field, settings.parities, settings.most_checks(plan.rounds));
  } else if (settings.exchanges_shares()) {
    facts.error_bound_log2 = 0;
  }
  if (plan.data.chain) {
    describe_ledger(plan, facts);
  } else {
    const Function& function = plan.data.function;
    facts.subject = fmt::format("{} at {}", function.form.describe(),
                                counted(plan.data.input_count(), "input"));
    facts.has_vector_outputs = function.form.kind == Form::Kind::kMatrix;
    if (plan.scenario.referee)
      facts.right_outputs = evaluate_with_ntl(function, *plan.data.inputs, outputs_reached(nodes));
  }
  return {plan.scenario, std::move(facts), std::move(nodes)};
}

}  // namespace interpol
