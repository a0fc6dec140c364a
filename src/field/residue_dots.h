#pragma once

#include "field/integers.h"
#include "field/kernels/kernels.h"

namespace interpol {

/// Δz for a batch over a wide prime, by the Chinese remainder theorem. A 255-bit product is 81
/// products of limbs but only 18 of residues, and a batch pays for taking the residues once.
class ResidueDots {
 public:
  ResidueDots(const Integer& prime, const Modulus& modulus, const Backend& backend);

  /// Whether this is faster than the direct kernel.
  bool suits(ConstView rows, ConstView points) const;
  /// As `Field::add_dots`.
  void add_dots(ConstView rows, ConstView points, View out) const;

 private:
  void add_panel(ConstView rows, ConstView points, View out) const;
  void recombine(ConstView residues, View out) const;

  Modulus modulus_;
  Kernels wide_;
  Kernels narrow_;
  std::vector<Modulus> small_primes_;
  std::vector<ResidueMap> row_maps_;
  /// These also divide by the product of the other small primes, as recombining needs.
  std::vector<ResidueMap> point_maps_;
  /// With M the product of the small primes: M over each of them, and last −M, all modulo the wide
  /// prime.
  std::vector<Modulus::Words> cofactors_;
};

}  // namespace interpol
