#pragma once

#include <map>

#include "field/metered_field.h"
#include "protocol/settings.h"
#include "protocol/stored_rows.h"

namespace interpol {

/// A node's private Λ and Γ. They never leave this class; only yes or no does.
///
/// Λ has an independent column for each slot, so the columns of one peer's block are Λ_ℓj, and all
/// of them side by side are the combined key.
class Keyring {
 public:
  Keyring(const MeteredField& field, Job& job, const Settings& settings, RandomSource& random);

  /// Makes the keys fit a Δ of `rows` rows, reading only those that are new.
  void grow(size_t rows);

  /// The combined check of a whole w. Only for `Placement::kSplit`.
  bool passes_whole(ConstView z, ConstView w) const;
  /// Checks a peer's block. `values` may be from when the block was shorter.
  bool passes_block(NodeId peer, ConstView z, ConstView values);
  /// Checks rows that `peer` covers for others. Their Γ is derived, and kept until the rows change.
  bool passes_covered(NodeId peer, const RowList& rows, ConstView z, ConstView values);

  size_t size_bytes() const;

 private:
  struct CoveredKey {
    RowList rows;
    Matrix gamma;
  };

  bool is_frugal() const {
    return settings_.frugal && settings_.blocks.placement == Placement::kSplit;
  }
  Matrix derive_gamma(std::span<const uint32_t> slots);
  bool passes_without_gamma(const RowList& slots, ConstView z, ConstView values);

  const MeteredField& field_;
  const Settings& settings_;
  RandomSource& random_;
  Job& job_;
  StoredRows stored_;
  size_t rows_ = 0;
  Matrix lambda_;
  Matrix whole_gamma_;
  std::vector<Matrix> block_gammas_;
  std::map<NodeId, CoveredKey> covered_keys_;
};

}  // namespace interpol
