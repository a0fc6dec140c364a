#pragma once

#include "ledger/archive.h"
#include "nodes/scenario/run_data.h"
#include "workload/workload.h"

namespace interpol {

/// A scenario with its data at hand and every default settled. Nothing in it depends on the
/// machine.
struct Plan {
  Scenario scenario;
  RunData data;
  Settings settings;
  NetworkModel network;
  /// Null for a ledger.
  WorkloadPtr workload;
  Round rounds = 0;
  double multiplication_ns = 0;
  /// Whether an honest node's message that is not lost comes well before its deadline.
  bool has_short_delays = false;
  /// The scenario's `expect.outputs`, written as nodes write them.
  std::optional<Outputs> wanted_outputs;

  /// `archive` is used only by a ledger.
  std::unique_ptr<Job> make_job(std::unique_ptr<Archive> archive) const;
  size_t output_count() const;
  /// Of Δ, at the start.
  size_t rows() const { return workload ? workload->rows() : data.chain->opening_height(); }
  size_t cols() const { return workload ? workload->cols() : data.chain->segments.cols(); }
  size_t longest_message_bytes() const;

  /// The scenario with the defaults filled in, as a file. Running it gives the same run.
  std::string resolved_scenario() const;
  /// The same on every machine that has this scenario, wherever it keeps the files.
  Digest scenario_digest() const;
};

/// Names a scenario and its data, in nodes' signatures and in their logs.
Digest digest_run(const Digest& scenario, const Digest& data);

/// Throws `InputError` if the parts do not fit together, or the run is past a limit.
Plan make_plan(Scenario scenario, RunData data, Notes& notes);

inline Plan make_plan(Scenario scenario, Notes& notes) {
  RunData data = load_data(scenario, notes);
  return make_plan(std::move(scenario), std::move(data), notes);
}

}  // namespace interpol
