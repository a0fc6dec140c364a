#pragma once

#include <optional>

#include "field/field.h"

namespace interpol {

/// A non-zero row v with `equations` · vᵀ = 0, if there is one.
std::optional<Matrix> null_vector(const Field& field, Matrix equations);

}  // namespace interpol
