#pragma once

#include "field/integers.h"
#include "field/kernels/kernels.h"

namespace interpol {

/// GF(2^m) for the polynomial in the bits of `modulus`. Throws `InputError` unless that is
/// irreducible and of degree 1 to 128.
FieldPtr make_binary_field(const Integer& modulus, const Backend& backend);

}  // namespace interpol
