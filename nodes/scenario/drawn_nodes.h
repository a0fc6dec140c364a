#pragma once

#include "nodes/scenario/value.h"

namespace interpol {

/// Replaces each count or fraction of cheaters or slow nodes by nodes, in a scenario as it was
/// `written` and in the same after `check_keys`.
void draw_counted_nodes(Json& written, Json& checked);

}  // namespace interpol
