#pragma once

#include "nodes/record/run.h"

namespace interpol {

/// Judges a run, saves what follows from it, and prints the summary or the result. Returns the exit
/// code.
int conclude(const Path& folder, const Run& run, bool as_json);

/// A run that never began should not block its folder.
void release_if_unused(const Path& folder);

/// `out`, or a new folder named after the scenario. It is claimed for a run.
Path take_run_folder(const std::string& out, const std::string& scenario);

}  // namespace interpol
