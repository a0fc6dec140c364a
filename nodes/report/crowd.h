#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

/// Returns figures that count nodes, for a run with too many to show each. A bar is `step` rounds.
Json figures_of_crowd(const Run& run, const Judgement& judgement, size_t step);

}  // namespace interpol
