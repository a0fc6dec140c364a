#pragma once

#include "field/metered_field.h"
#include "protocol/serving/stored_rows.h"
#include "protocol/settings.h"

namespace interpol {

/// A node's private Λ and Γ. They never leave this class; only yes or no does.
///
/// Λ has an independent column for each slot, so the columns of one peer's block are Λ_ℓj, and all
/// of them side by side are the combined key.
class Keyring {
 public:
  Keyring(const MeteredField& field, Delta& delta, const Settings& settings, RandomSource& random);

  /// Makes the keys fit a Δ of `rows` rows, reading only those that are new.
  void grow(size_t rows);

  /// The combined check of a whole w. Only for a split Δ.
  bool passes_whole(ConstView z, ConstView w) const;
  /// Checks a peer's block. `values` may be from when the block was shorter.
  bool passes_block(NodeId peer, ConstView z, ConstView values);
  /// Checks the blocks of the owners from `first` to `last` in a whole w, whoever computed them.
  /// Only for a split Δ.
  bool passes_blocks(NodeId first, NodeId last, ConstView z, ConstView w);

  size_t size_bytes() const;

 private:
  bool is_frugal() const { return settings_.frugal && settings_.blocks.is_split(); }
  /// Then any range of blocks takes one check.
  bool has_running_sums() const {
    return settings_.check == CheckMode::kCombined && settings_.blocks.is_split();
  }
  void grow_block_gammas(size_t rows);
  bool passes(NodeId first, NodeId last, const RowList& slots, ConstView z, ConstView values);
  bool passes_without_gamma(const RowList& slots, ConstView z, ConstView values);

  const MeteredField& field_;
  const Settings& settings_;
  RandomSource& random_;
  Delta& delta_;
  StoredRows stored_;
  /// Λ has a column for each slot of a Δ this high, and every Γ is of exactly those rows.
  size_t rows_ = 0;
  Matrix lambda_;
  Matrix whole_gamma_;
  /// For each owner, the Γ of its block, plus those of all before it if `has_running_sums`.
  std::vector<Matrix> block_gammas_;
};

}  // namespace interpol
