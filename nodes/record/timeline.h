#pragma once

#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"

namespace interpol {

/// Adds what befell the nodes, round by round: lies and crashes, evictions, suspicions, partitions
/// and returns. If there is too much, evictions are the last to be left out.
void add_timeline(const Run& run, const Judgement& judgement, Sheet& sheet, size_t most_lines = 16);

}  // namespace interpol
