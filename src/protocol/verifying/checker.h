#pragma once

#include "protocol/events.h"
#include "protocol/wire/messages.h"

namespace interpol {

/// A well-formed share from `sender`. The views point into `share` and `supplement`.
struct Claim {
  NodeId sender = 0;
  SharePtr share;
  /// One for each column of `values`.
  RowList slots;
  ConstView values = {};
  SupplementPtr supplement = nullptr;
  ConstView supplement_values = {};
};

/// What a node finds out about its peers in one round.
struct Findings {
  /// A peer that sent wrong values, with the share that has them, or null if they were only in its
  /// supplement.
  using Catch = std::pair<NodeId, SharePtr>;

  void catch_out(const Claim& claim, bool is_in_share) {
    verdicts[claim.sender] = kFailed;
    caught.emplace_back(claim.sender, is_in_share ? claim.share : nullptr);
  }

  Verdicts verdicts;
  size_t recomputed_rows = 0;
  /// Those that the node has yet to act on.
  std::vector<Catch> caught = {};
  /// Members whose share came without rows that they serve to anyone who asks.
  NodeList withholders = {};
};

/// Judges single shares of one matrix or table.
class Checker {
 public:
  virtual ~Checker() = default;

  /// Empty if they do not have the form that the share's round demands.
  virtual std::optional<Claim> examine(NodeId from, const SharePtr& share,
                                       const SupplementPtr& supplement) const = 0;
  /// For a share whose round has finished. Empty if it was not checked.
  virtual std::optional<bool> passes_late(const Claim& claim) = 0;
  /// For evidence. Empty if the node cannot be sure enough to blame either side.
  virtual std::optional<bool> is_wrong(NodeId signer, const Share& share) = 0;
  /// For the record. Null if it is not known.
  virtual std::shared_ptr<const Discrepancy> locate_error(NodeId signer, const Share& share) = 0;
};

}  // namespace interpol
