#pragma once

#include "nodes/scenario/work.h"
#include "workload/function.h"

namespace interpol {

/// The function's value at each of the first `count` inputs, with none of the nodes' arithmetic: in
/// plain 128-bit integers for a prime of one word, and otherwise by NTL.
Outputs evaluate_plainly(const Function& function, const ElementSource& inputs, size_t count,
                         const OnProgress& on_progress = nullptr);

}  // namespace interpol
