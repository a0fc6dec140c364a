#pragma once

#include "nodes/record/run.h"

namespace interpol {

/// Judges a run, saves what follows from it, and prints the summary or the result. Returns the exit
/// code.
int conclude(const Path& folder, const Run& run, bool as_json);

/// Frees the folder of a run that never began, or else says how to report on what there is.
void leave_after_failure(const Path& folder);

/// `out`, or a new folder named after the scenario. It is claimed for a run.
Path take_run_folder(const std::string& out, const Scenario& scenario);

}  // namespace interpol
