#pragma once

#include "field/integers.h"
#include "field/kernels/kernels.h"

namespace interpol {

/// A prime of at most 256 bits, on the vector kernels.
FieldPtr make_vector_field(std::string name, const Integer& prime, const Backend& backend);

/// A prime of any size, on NTL's integers.
FieldPtr make_large_field(std::string name, const Integer& prime);

/// The inverse of a non-zero element modulo `prime`.
inline Matrix inverse_modulo(const Integer& prime, ConstView element) {
  Matrix result(element);
  store_integer(NTL::InvMod(to_integer(element), prime), result);
  return result;
}

}  // namespace interpol
