#pragma once

#include "formats/io/files.h"
#include "nodes/scenario/value.h"

// A sweep folder holds sweep.json, which defines the grid; runs/N, the folder of run N; data/, with
// digests of the files that runs read; and rows/N.json, which exists once that run has ended. From
// the rows come results.csv and report.html.
namespace interpol {

constexpr uint64_t kMaxSweepRuns = 1'000'000;

struct SweepRequest {
  Path scenario;
  Names overrides;
  /// Each KEY=A,B,C.
  Names vary;
  uint64_t repeats = 1;
  std::string engine;
  Path folder;
  size_t jobs = 1;
  uint64_t shard = 0;
  uint64_t shards = 1;
  /// Each KEY,KEY.
  Names together = {};
};

/// Does whichever of its runs are not settled yet. Returns an exit code.
int run_sweep(const SweepRequest& request);

bool is_sweep_folder(const Path& folder);
/// Writes results.csv and report.html from the rows so far. Returns an exit code.
int merge_sweep(const Path& folder);

}  // namespace interpol
