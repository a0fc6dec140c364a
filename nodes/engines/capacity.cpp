#include "nodes/engines/engine.h"
#include "nodes/system/resources.h"

namespace interpol {
namespace {

constexpr double kProcessBytes = 4 << 20;
constexpr double kSimulatedLinkBytes = 370;
constexpr double kRelayedLinkBytes = 500;
constexpr double kWorkerBytesPerNode = 30;

double row_bytes(const Plan& plan) {
  return static_cast<double>(plan.cols * plan.data->field->element_bytes());
}

double block_bytes(const Plan& plan) {
  // A bucket is about half as long as the longest.
  if (const Job job = plan.make_job(); job.table)
    return static_cast<double>(job.table->stripes() * plan.rows) * row_bytes(plan) / 2;
  return static_cast<double>(plan.size_bytes) /
         static_cast<double>(plan.settings.blocks.data_blocks);
}

double key_bytes(const Plan& plan, size_t gammas) {
  return plan.settings.protocol.has_keys()
             ? static_cast<double>(gammas * plan.settings.parities) * row_bytes(plan)
             : 0;
}

}  // namespace

void expect_simulable(const Plan& plan) {
  in_file(plan.scenario.source, [&] { expect_allowed(plan.scenario); });
  const Blocks& blocks = plan.settings.blocks;
  const auto nodes = static_cast<double>(plan.scenario.nodes);
  // Relaying nodes share their arithmetic, and each has only its own segments on their way.
  if (blocks.tree) {
    const auto links = static_cast<double>(blocks.audience());
    const auto w_bytes = static_cast<double>(plan.longest_message_bytes());
    return expect_memory(nodes * (links * kRelayedLinkBytes + w_bytes / 8));
  }
  const double block = blocks.has_copies() ? 0 : block_bytes(plan);
  const auto verifiers =
      plan.scenario.verifiers.empty() ? nodes : static_cast<double>(plan.scenario.verifiers.size());
  expect_memory(nodes * (block + nodes * kWorkerBytesPerNode) +
                verifiers * (key_bytes(plan, blocks.is_split() ? 1 : plan.scenario.nodes) +
                             nodes * kSimulatedLinkBytes));
}

void expect_runnable(const Plan& plan, size_t nodes_here) {
  in_file(plan.scenario.source, [&] { expect_allowed(plan.scenario); });
  for (const Script& script : plan.scenario.adversaries) {
    if (script.needs_leaked_keys())
      refuse(
          "{}: adversaries[{}]: {} runs only with --engine sim, since a real node's key cannot "
          "leave it",
          plan.scenario.source, script.number, script.kind->name);
  }
  if (plan.scenario.is_standing && !plan.is_standing)
    refuse("{}: standing: use --engine sim, or interpol up for real processes",
           plan.scenario.source);
  const Blocks& blocks = plan.settings.blocks;
  reserve_descriptors(blocks.tree ? blocks.tree->most_contacts() + 1 : blocks.nodes);
  expect_memory(static_cast<double>(nodes_here) *
                (kProcessBytes + block_bytes(plan) + key_bytes(plan, blocks.audience())));
}

}  // namespace interpol
