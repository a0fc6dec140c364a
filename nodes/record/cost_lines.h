#pragma once

#include "nodes/record/run.h"
#include "nodes/record/sheet.h"

namespace interpol {

/// Puts in words what a node spent on so many rounds, beside one machine that does the whole job.
/// `figures` is from `figures_of`.
void add_cost_lines(const Run& run, const Json& figures, size_t rounds, Sheet& sheet);

}  // namespace interpol
