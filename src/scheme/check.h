#pragma once

#include "field/field.h"

namespace interpol {

/// More than any field needs for 1,024 bits of security.
constexpr size_t kMaxParities = 2048;
constexpr size_t kMaxSecurityBits = 1024;
constexpr size_t kDefaultSecurityBits = 128;

/// Appends `count` uniform columns to Λ. The columns depend only on the stream, not on how many are
/// drawn at a time.
void extend_lambda(const Field& field, RandomSource& random, size_t count, Matrix& lambda);

/// Whether Λw = Γz for every row of `w` and the matching row of `z`. If Γ = ΛΔ for a secret uniform
/// Λ, a wrong `w` passes with probability at most q⁻ᶜ, and a right one always does.
bool passes_check(const Field& field, ConstView lambda, ConstView gamma, ConstView z, ConstView w);

/// log₂ of the chance that any of `checks` checks passes a wrong answer: min(1, checks · q⁻ᶜ),
/// rounded up to a tenth.
double error_bound_log2(const Field& field, size_t parities, double checks);

/// The least c for which that chance is at most 2^−security_bits.
size_t parities_for(const Field& field, size_t security_bits, double checks);

}  // namespace interpol
