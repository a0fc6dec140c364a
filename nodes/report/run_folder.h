#pragma once

#include "nodes/record/judgement.h"

// A run folder holds scenario.json, logs/, and run.json with the `Facts`. From those three come
// result.json, report.html and, if the logs have messages, trace.json.
namespace interpol {

/// A new folder under runs/, named after `label` and the time.
Path make_dated_folder(const std::string& label);

/// These throw `InputError` if writing `names`, or a run, into the folder would overwrite anything.
void expect_unused(const Path& folder, const Names& names);
void claim_run_folder(const Path& folder);

/// For as long as the result lives, `is_running` says so.
Descriptor mark_running(const Path& folder);
bool is_running(const Path& folder);

/// Removes the secret keys and the copies of the data that killed processes have left behind. Only
/// for a run folder in which nothing is running.
void remove_leftovers(const Path& folder);

/// Writes all but the scenario and the logs. Returns the text of result.json.
std::string save_conclusions(const Path& folder, const Run& run, const Judgement& judgement);

/// If nobody has concluded the run yet, this needs its data, for the referee.
Run open_run(const Path& folder);

/// Removes the conclusions of a live ledger that goes on, since its next ones cover those rounds
/// too.
void reopen_run_folder(const Path& folder);

}  // namespace interpol
