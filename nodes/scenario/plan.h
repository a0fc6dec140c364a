#pragma once

#include "nodes/scenario/churn.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

/// A scenario with its data at hand and every default settled. Nothing in it depends on the
/// machine.
struct Plan {
  Scenario scenario;
  WorkDataPtr data;
  Settings settings;
  NetworkModel network;
  Round rounds = 0;
  /// Of Δ, at the start. Many functions count as the blocks along the diagonal of one.
  size_t rows = 0;
  size_t cols = 0;
  /// How many multiplications one z takes, and how many bytes Δ does.
  uint64_t products = 0;
  uint64_t size_bytes = 0;
  double multiplication_ns = 0;
  /// Whether an honest node's message that is not lost comes well before its deadline.
  bool has_short_delays = false;
  /// How long a table's node may hear nothing before its peers are taken to be gone for good.
  Time longest_stall{};
  std::vector<Absence> absences;
  std::vector<std::vector<Life>> lives;
  /// The scenario's `expect.outputs`.
  std::optional<Outputs> wanted_outputs;

  /// Rounds come from a front, with no known end.
  bool is_standing = false;
  /// The front also says what each round is, and the cluster keeps its state when it stops.
  bool is_live = false;

  bool has_faults() const {
    return !scenario.adversaries.empty() || !absences.empty() || !network.partitions.empty() ||
           !network.cuts.empty();
  }
  /// Its feed is open-ended if the plan is standing.
  Job make_job(const ArchiveMaker& make_archive = nullptr) const;
  size_t longest_message_bytes() const;

  /// The scenario with the defaults filled in, as a file for `folder`. Running it gives the same
  /// run.
  std::string resolved_scenario(const Path& folder) const;
  /// Writes that as the folder's scenario.json.
  void save_scenario(const Path& folder, WriteOptions options = {}) const;
  /// The same on every machine that has this scenario, wherever it keeps the files.
  Digest scenario_digest() const;
  Digest data_digest() const;
  /// The names that nodes' logs may have for this run.
  Names run_names() const;
};

/// Names a scenario and its data, in nodes' signatures and in their logs.
Digest digest_run(const Digest& scenario, const Digest& data);

/// Throws `InputError` if the parts do not fit together, or the run is past a limit.
Plan make_plan(Scenario scenario, WorkDataPtr data, Notes& notes, bool is_standing = false);
/// The same, and it loads the data.
Plan make_plan(Scenario scenario, Notes& notes, bool is_standing = false);

}  // namespace interpol
