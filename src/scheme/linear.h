#pragma once

#include <optional>

#include "field/field.h"

namespace interpol {

/// A non-zero row v with `equations` · vᵀ = 0, if there is one.
std::optional<Matrix> null_vector(const Field& field, Matrix equations);

/// An x with `left` · x = `right`, if there is one. Where there are many, free unknowns are zero.
std::optional<Matrix> solve(const Field& field, ConstView left, ConstView right);

}  // namespace interpol
