#pragma once

#include "field/field.h"

namespace interpol {

/// Adds to a row the error of an attacker's `attempt`, counted from 0: (0, 1), (1, 0), (1, 1), (1,
/// 2) and so on, in its first two elements. No two of the first q + 1 are multiples of each other,
/// so a key that rejected one has said nothing against the rest; after those, later elements join
/// in.
inline void add_direction(const Field& field, uint64_t attempt, View row) {
  if (attempt == 0 || row.cols == 1)
    return field.add(field.element(1), row.col(std::min<size_t>(1, row.cols - 1)));
  field.add(field.element(1), row.col(0));
  uint64_t rest = attempt - 1;
  const uint64_t order = field.has_at_least(attempt)
                             ? attempt
                             : load_unaligned<uint32_t>(field.info().largest.data()) + uint64_t{1};
  for (size_t col = 1; col < row.cols && rest > 0; ++col, rest /= order)
    field.add(field.element(rest % order), row.col(col));
}

}  // namespace interpol
