#pragma once

#include <string>
#include <vector>

#include "field/matrix.h"
#include "field/modulus.h"

namespace interpol {

/// The vector code for one size of prime on one instruction set. `Field` says what each one does.
struct Kernels {
  void (*add_dots)(const Modulus&, ConstView rows, ConstView points, View out);
  void (*add_product)(const Modulus&, ConstView weights, ConstView rows, View out);
  /// Needs an odd prime.
  void (*scale)(const Modulus&, const uint8_t* factor, ConstView in, View out);
};

struct Backend {
  std::string name;
  /// For a prime of `bits` ≤ 256 bits.
  Kernels (*kernels_for)(size_t bits);
};

/// The back ends that this CPU can run, best first. The last is always "portable".
const std::vector<Backend>& available_backends();

/// The best back end, or the one that INTERPOL_KERNEL names.
const Backend& default_backend();

}  // namespace interpol
