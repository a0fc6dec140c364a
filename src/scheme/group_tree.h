#pragma once

#include <optional>

#include "scheme/node_id.h"

namespace interpol {

/// The number of a group in a `GroupTree`. It also names the group's *segment*: its rows of w.
using Group = uint32_t;

/// The numbers from `first` up to, but not including, `end`.
struct Interval {
  uint32_t first = 0;
  uint32_t end = 0;

  uint32_t size() const { return end - first; }
  bool contains(uint32_t number) const { return first <= number && number < end; }
  RowList list() const;
};

/// Who takes which rows from whom under `relay`.
///
/// A shuffle gives each node a *place*. A group is a run of places, and owns a run of rows. At
/// level 0 each node is a group by itself, at level 1 stand the *first groups*, and the last level
/// has one group of all. At each level a node has its own group's segment, and needs those of the
/// group's siblings. So two nodes deal with each other at one level only.
class GroupTree {
 public:
  /// A block has so many sources: its owner, and then its stand-ins.
  static constexpr size_t kBlockSources = 4;

  /// A first group has about `group_size` nodes, and each further group joins up to `fanout`.
  GroupTree(size_t nodes, size_t group_size, size_t fanout, uint64_t seed);

  /// How many levels have siblings to exchange with. The group of all nodes is at this level.
  size_t levels() const { return starts_.size() - 2; }
  bool has(Group group) const { return group < starts_.back(); }
  size_t level_of(Group group) const;
  Group group_of(NodeId node, size_t level) const { return group_at(places_[node], level); }
  /// Returns the groups at `level` that make up the node's next group, its own included.
  Interval siblings(NodeId node, size_t level) const;
  /// Returns those of all levels, ascending, without the node's own groups.
  std::vector<Group> all_siblings(NodeId node) const;
  NodeList members(Group group) const;
  /// Returns the group's rows of a Δ that is so high.
  Interval rows(Group group, size_t height) const;
  /// Returns a bound on the nodes of any group at that level, and one on its rows.
  size_t most_members(size_t level) const;
  size_t most_rows(size_t level, size_t height) const;
  /// Returns the level at which two different nodes are in sibling groups.
  size_t level_between(NodeId one, NodeId other) const;

  /// A node has a fixed order of *sources* for each sibling's segment. A source's *rank* is its
  /// position in that order, and this returns the number of ranks. It is at most 64.
  size_t count_sources(Group sibling) const;
  NodeId source(NodeId client, Group sibling, size_t rank) const;
  /// Returns nothing unless `group` is a sibling of the client's, with that source in its order.
  std::optional<size_t> rank_of(NodeId source, NodeId client, Group group) const;
  /// Whether `signer` sends anybody these segments in one share: that of one of its groups, or
  /// blocks that it is a source of.
  bool can_send(NodeId signer, const RowList& groups) const;

  bool is_first_source(NodeId node, NodeId client) const;
  /// Two nodes are *neighbours* if one is the other's first source. They are always linked.
  bool are_neighbours(NodeId one, NodeId other) const;
  NodeList neighbours(NodeId node) const;
  /// Whether one is among the other's sources, so that the two may come to need a link.
  bool are_contacts(NodeId one, NodeId other) const;
  /// Bounds on how many siblings any node has over all levels, and on its contacts.
  size_t most_siblings() const;
  size_t most_contacts() const;

 private:
  size_t count_groups(size_t level) const { return starts_[level + 1] - starts_[level]; }
  Group group_at(uint32_t place, size_t level) const;
  Interval places(Group group) const;
  uint32_t offset_in_group(NodeId node, size_t level) const;
  bool is_source(NodeId source, NodeId client, size_t level) const;

  /// The number of each level's first group, and then the number of all groups. Groups of one
  /// level differ in size by at most one.
  std::vector<Group> starts_;
  /// Each is the inverse of the other.
  NodeList nodes_;
  std::vector<uint32_t> places_;
};

}  // namespace interpol
