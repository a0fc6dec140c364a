#pragma once

#include "nodes/scenario/plan.h"

namespace interpol {

// A scenario may be swept over protocols and engines that each need only some of its settings. So
// one that can have no effect is a note, and not an error.

void note_idle_settings(const Plan& plan, Notes& notes);
/// Those that only the simulator has, for a run on real processes.
void note_simulated_settings(const Plan& plan, Notes& notes);

/// Whether only the simulator applies the scenario key with this dotted path.
bool is_simulated_only(std::string_view key);

}  // namespace interpol
