#pragma once

#include "workload/function.h"
#include "workload/job.h"

namespace interpol {

/// The function at its first `count` inputs, by NTL's arithmetic on the plain coefficients. It uses
/// none of our kernels and knows nothing of Δ.
Outputs evaluate_with_ntl(const Function& function, const ElementSource& inputs, size_t count);

}  // namespace interpol
