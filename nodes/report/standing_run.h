#pragma once

#include "nodes/record/journal.h"

namespace interpol {

/// The run of a standing cluster that has ended, from its journal and its logs. This leaves
/// replay.json in the folder, and the same as its scenario.json.
Run conclude_standing(const Plan& plan, const Faults& faults, const Path& folder);

/// The same, for a cluster whose front did not get that far. It needs the data, for the referee.
Run recover_standing(const Path& folder);

}  // namespace interpol
