#pragma once

#include <optional>

#include "field/field.h"

namespace interpol {

/// A fresh key, and a server that tries wrong answers on it until one passes.
struct ForgeryTrial {
  FieldPtr field;
  size_t parities = 1;
  uint64_t attempts = 1;
  bool is_adaptive = false;
};

struct ForgeryRate {
  uint64_t trials = 0;
  uint64_t forgeries = 0;
  double rate = 0;
  /// Wilson's, at 95%.
  std::array<double, 2> interval{};
  /// The paper's m · q⁻ᶜ, or 1.
  double bound = 0;
  /// Where a formula is known.
  std::optional<double> exact;
};

/// At an `interruption` it gives the rate of the trials so far.
ForgeryRate measure_forgeries(const ForgeryTrial& trial, uint64_t trials, uint64_t seed);

}  // namespace interpol
