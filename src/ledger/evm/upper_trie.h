#pragma once

#include <map>

#include "ledger/evm/subtrie.h"
#include "workload/storage.h"

namespace interpol::evm {

using Parts = std::vector<TriePart>;

/// The upper nodes of all the tries, which every node keeps. A node of a trie is *upper* if it has
/// more than `unit_leaves` leaves under it. Any other child of an upper node is a *unit*, and so is
/// a trie with no upper node. A unit that changes is hashed again from its entries.
///
/// An upper node holds a summary of each child: the hash and the depth of the child's top branch,
/// or the leaf if there is only one. So a deletion never needs a sibling's entries. The upper nodes
/// follow from the state alone, and all honest nodes therefore want the same units.
///
/// An object of this class is a draft. It changes the storage only in `commit`.
class UpperTrie {
 public:
  /// Gives a subtrie's entries as they are now, in the order of their keys.
  using Scanner = std::function<std::vector<EntryView>(const Subtrie&)>;

  UpperTrie(const Storage& storage, size_t unit_leaves)
      : storage_(&storage), unit_leaves_(unit_leaves) {}

  Subtrie unit_of(const Key& key);
  /// Hashes a trie again after these keys of it have changed. They ascend. Returns the root, unless
  /// that depends on what a stub hides.
  std::optional<Hash> update(const Subtrie& trie, std::span<const Key> changed,
                             const Scanner& scan);
  /// Is shown the key of each stored node, just before that node changes.
  using OnChange = std::function<void(const Storage::Key&)>;
  /// Returns by how many bytes the storage has grown.
  int64_t commit(Storage& storage, const OnChange& on_change = nullptr) &&;

  /// The whole of a key's trie, in as few parts as give the nodes on the way to that key.
  Parts parts_around(const Key& key, const Scanner& scan);

  /// Shows each upper node on the way to some keys of a trie, with how many children it has, and
  /// each unit at which they arrive.
  void walk(const Subtrie& trie, std::span<const Key> keys,
            const std::function<void(size_t)>& visit_node,
            const std::function<void(const Subtrie&, std::span<const Key>)>& visit_unit);
  Parts parts_of(std::span<const EntryView> entries) const;

  /// The work so far, in leaves. An upper node counts as one for each four children.
  uint64_t leaves_hashed = 0;

 private:
  struct Node {
    Subtrie place;
    /// Empty unless the node is upper.
    Parts parts;
    size_t stored_bytes = 0;
    bool has_changed = false;
    std::array<std::unique_ptr<Node>, 16> children = {};
  };

  Node& load(std::unique_ptr<Node>& node, const Subtrie& place) const;
  Node& child_of(Node& node, unsigned nibble) const;
  bool is_heavy(std::span<const TriePart> parts) const;

  // Each of these returns the summary of its node.
  Parts refresh(Node& node, std::span<const Key> changed, const Scanner& scan);
  Parts build(Node& node, Parts leaves);
  Parts settle(Node& node, Parts parts);
  Parts summarise(const Subtrie& place, Parts parts);
  Hashed hash(std::span<const TriePart> parts, const Subtrie& place, Hash& out);

  const Storage* storage_;
  size_t unit_leaves_;
  /// By the first key of each trie that has been looked at.
  std::map<Key, std::unique_ptr<Node>> tries_;
  /// Since the open `update` began.
  bool has_met_stub_ = false;
};

/// Splits keys that ascend into those of each trie.
void for_each_trie(std::span<const Key> keys,
                   const std::function<void(const Subtrie&, std::span<const Key>)>& visit);

}  // namespace interpol::evm
