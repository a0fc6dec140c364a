#pragma once

#include "nodes/record/run.h"

namespace interpol {

/// A scenario that has the simulator kill the nodes which died unscripted. Null if none did.
Json replay_of_deaths(const Run& run);

}  // namespace interpol
