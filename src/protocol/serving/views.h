#pragma once

#include <map>

#include "protocol/peers/peers.h"
#include "scheme/cover_order.h"

namespace interpol {

/// What each node last said that it leaves out. A view holds for all matrices.
struct PeerViews {
  /// A peer's view stands as its request until it sends another.
  void note(NodeId peer, const NodeList& absent) {
    absent == own ? void(others.erase(peer)) : void(others[peer] = absent);
  }

  NodeList own;
  /// Of the peers whose view was not this node's own.
  std::map<NodeId, NodeList> others;
};

/// Which rows of absent nodes a verifier covers: those that it leaves out itself, and those that
/// each peer last said it leaves out. So all that a peer needs comes in one message.
class Views {
 public:
  Views(NodeId self, const Settings& settings, const CoverOrder& order, PeerViews& said)
      : self_(self), settings_(settings), order_(order), said_(said) {}

  /// All the rows to cover in a round where the node leaves out `absent`, and Δ has `rows` rows.
  RowList plan(const NodeList& absent, size_t rows, const Peers& peers);

  /// Of those, the ones for the node's own view.
  const RowList& own_cover() const { return own_cover_; }
  /// What a peer needs beyond the share, or null. Peers with one view get one address.
  const RowList* extra_for(NodeId peer) const { return extras_.empty() ? nullptr : extras_[peer]; }

 private:
  void follow(const NodeList& absent, size_t rows);
  const RowList& rows_for(const NodeList& view);

  NodeId self_;
  const Settings& settings_;
  const CoverOrder& order_;
  PeerViews& said_;
  /// This node's view and the height of Δ, and the rows that they give it.
  NodeList absent_;
  size_t rows_ = 0;
  RowList own_cover_;
  /// As many of those as a share may hold.
  RowList signed_cover_;
  /// What each view needs beyond the share. It has at most 3n + 1 views, whatever cheaters ask.
  std::map<NodeList, RowList> known_rows_;
  /// For this round, by peer, pointing into `known_rows_`. Empty if no view leaves anyone out.
  std::vector<const RowList*> extras_;
};

}  // namespace interpol
