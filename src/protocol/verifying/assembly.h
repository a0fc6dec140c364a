#pragma once

#include "protocol/verifying/collector.h"
#include "support/invariant.h"

namespace interpol {

/// The w of a split Δ while it is put together, with who supplied each row.
class Assembly {
 public:
  /// Starts with what the node has computed already.
  explicit Assembly(const Collector::Setup& setup);

  /// Takes those of `rows` that it `wants` and are still missing. Returns whether that was all of
  /// them.
  bool take(NodeId peer, const RowList& rows, ConstView values,
            const std::function<bool(uint32_t)>& wants);
  /// Computes those of `rows` that the node has not computed already.
  void compute(const RowList& rows);
  /// Computes a block that failed its check, and then all that came from those who lied in it.
  void recompute_block(NodeId owner);
  /// Whether `values` differ from rows of a w that has been verified. The first difference is
  /// confirmed by computing its row, so that a key that was fooled cannot convict an honest peer.
  bool refutes(const RowList& rows, ConstView values);

  bool is_complete() const { return missing_ == 0; }
  bool is_all_own() const { return own_ == sources_.size(); }
  RowList missing_rows() const { return rows_from(kNobody); }
  /// The owners of the blocks that have rows from peers.
  NodeList blocks_from_peers() const;
  bool has_lied(NodeId peer) const { return std::ranges::count(liars_, peer) > 0; }

  ConstView view() const { return w_; }
  Matrix release() {
    invariant(is_complete(), "every row of an output has a source");
    return std::move(w_);
  }

 private:
  static constexpr NodeId kNobody = kMaxNodes;

  RowList rows_from(NodeId source) const;
  void place_own(const RowList& rows, ConstView values);

  Collector::Setup setup_;
  Matrix w_;
  /// For each row. `missing_` of them are nobody and `own_` are this node, which is never replaced.
  std::vector<NodeId> sources_;
  size_t missing_;
  size_t own_ = 0;
  std::vector<NodeId> liars_;
};

}  // namespace interpol
