#pragma once

#include "scheme/blocks.h"

namespace interpol {

/// A node serves any peer the rows where it stands in this many first places, or more.
constexpr size_t kLeastPlaces = 2;

/// Who computes a row of a split Δ when its owner is absent.
///
/// Each row has a fixed order of all the nodes, with its owner in place 0, and belongs to the first
/// that is present. So leaving out one more node moves only that node's rows, and views that leave
/// out no honest node ask a node only for rows where it is the first honest one. Within a stripe
/// every node stands in every place once, and over n − 1 stripes an owner's rows go to each of the
/// others once.
class CoverOrder {
 public:
  explicit CoverOrder(const Blocks& blocks);

  /// D: a node serves a peer's view only where it stands in this many first places.
  size_t places_served() const;
  NodeId node_at(uint32_t row, size_t place) const;

  /// The rows of `absent` nodes that fall to `member`, ascending, as far as it stands in their
  /// first `places` places.
  RowList covered_rows(NodeId member, const NodeList& absent, size_t rows,
                       size_t places = SIZE_MAX) const;

 private:
  Blocks blocks_;
  /// Two fixed shuffles of 0 … n − 2, so that neighbours who fail together burden nobody most.
  NodeList offsets_;
  NodeList turns_;
};

}  // namespace interpol
