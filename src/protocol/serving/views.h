#pragma once

#include <map>

#include "protocol/context.h"

namespace interpol {

/// A node as a server for rows that are not its own: it covers for those that it leaves out, and
/// for those that each peer last said it leaves out. So all that a peer needs comes in one message.
class Supplier {
 public:
  explicit Supplier(Context& context) : context_(context) {}

  /// A peer's view stands as its request until it sends another.
  void note_view(NodeId peer, const NodeList& absent);

  /// Computes `round.covered_values`.
  void cover(OpenRound& round);
  /// Completes `heading` with the signed share, and with each peer's supplement.
  void broadcast(const OpenRound& round, Message heading);

 private:
  void follow(const OpenRound& round);
  const RowList& rows_for(const NodeList& view);
  SharePtr sign_share(const OpenRound& round);

  Context& context_;
  /// This node's view and the height of Δ, and the rows that they give it.
  NodeList absent_;
  size_t rows_ = 0;
  RowList own_cover_;
  /// As many of those as a share may hold.
  RowList signed_cover_;
  /// Of the peers whose view was not this node's own.
  std::map<NodeId, NodeList> other_views_;
  /// What each view needs beyond the share.
  std::map<NodeList, RowList> known_rows_;
  /// For this round, by peer. Empty if no view leaves anyone out.
  std::vector<const RowList*> supplements_;
};

}  // namespace interpol
