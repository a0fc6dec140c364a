#pragma once

#include "protocol/serving/holdings.h"
#include "protocol/wire/signer.h"

namespace interpol {

/// What a node has computed of one round's w.
struct Served {
  Round round = 0;
  /// The height of Δ.
  size_t rows = 0;
  Matrix z = {};
  /// Empty if the node only checks in this round.
  std::optional<Matrix> block = std::nullopt;
  /// Other nodes' rows, ascending, and a column of values for each.
  RowList covered_rows = {};
  Matrix covered_values = {};
  /// As last signed.
  SharePtr share = nullptr;
};

/// Turns a node's rows of one matrix into shares, for a verifier and a worker alike.
class Supplier {
 public:
  Supplier(const Field& field, Delta& delta, const Feed& feed, const Settings& settings,
           Signer& signer)
      : holdings(field, delta, settings, signer.self),
        feed_(feed),
        blocks_(settings.blocks),
        signer_(signer) {}

  /// Computes those of other nodes' `rows` that `served` lacks.
  void cover(Served& served, const RowList& rows);
  /// The node's block, with as many of the covered `rows` as a share may hold.
  SharePtr sign(Served& served, RowList rows);
  /// Null if there are no `rows`.
  static SupplementPtr supplement(const Served& served, const RowList& rows);

  Holdings holdings;

 private:
  const Feed& feed_;
  const Blocks& blocks_;
  Signer& signer_;
};

}  // namespace interpol
