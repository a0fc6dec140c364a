#pragma once

#include <string>
#include <vector>

#include "field/modulus.h"
#include "field/rows.h"

namespace interpol {

/// Takes a wide element to a multiple of its residue modulo a prime just below 2^30.
struct ResidueMap {
  static constexpr size_t kLimbBits = 29;

  uint64_t prime;
  /// Modulo 2^32.
  uint64_t negated_inverse;
  /// Each limb's weight, times that multiple and 2^32, modulo the prime.
  std::array<uint64_t, 9> weights;
};

/// The vector code for one size of prime on one instruction set. `Field` says what each one does.
struct Kernels {
  void (*add_dots)(const Modulus&, ConstView rows, ConstView points, View out);
  void (*add_product)(const Modulus&, ConstView weights, ConstView rows, View out);
  /// Needs an odd prime.
  void (*scale)(const Modulus&, const uint8_t* factor, ConstView in, View out);
  /// Null for primes of more than 64 bits.
  void (*add_narrow_dots)(const Modulus&, const Rows&, ConstView points, View out) = nullptr;
  void (*add_sparse_dots)(const Modulus&, const Rows&, ConstView points, View out) = nullptr;
  /// Row r of `in` goes through map i to row i · in.rows + r of `out`. Null for primes of up to 128
  /// bits.
  void (*take_residues)(std::span<const ResidueMap>, ConstView in, View out) = nullptr;
  /// The fewest rows and points for which that pays.
  size_t least_residue_batch = 0;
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
