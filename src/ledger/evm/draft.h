#pragma once

#include <set>

#include "ledger/evm/buckets.h"
#include "ledger/evm/upper_trie.h"

namespace interpol::evm {

/// An entry's value before a block, and after it.
struct Change {
  Key key;
  Bytes before;
  Bytes after;
};

/// The state as it would be after some changes, with its root. Neither the buckets nor the upper
/// nodes in the storage change, so a draft can be dropped.
class Draft {
 public:
  Draft(BucketView& buckets, const Storage& storage, size_t unit_leaves)
      : upper(storage, unit_leaves), buckets_(buckets) {}

  /// Returns a gap's value if a stub hides the key, and nothing if the key is not at hand.
  std::optional<ByteSpan> read(const Key& key);
  /// Wants all that the root needs once that key has changed.
  void want_to_change(const Key& key);
  void want_to_apply(const Entries& changes);

  /// Makes changes as the EVM gives them, and waits for any bucket that it lacks. Returns the state
  /// root, unless that depends on what a stub hides.
  std::optional<Hash> apply(const Entries& changes);
  /// Makes changes that a drawer has, with their storage roots. That needs no bucket, but the draft
  /// can then only be read.
  void assume(const Entries& changes);
  /// The nodes of a key's trie, from the root down to the key. It waits for the buckets.
  std::vector<Bytes> prove(const Key& key);
  /// What has changed since the last call, in the order of the keys.
  std::vector<Change> take_changes();
  /// All that has changed.
  Entries entries() const;

  UpperTrie upper;

 private:
  std::optional<ByteSpan> find(const Key& key);
  ByteSpan stub_over(const Key& key);
  std::vector<EntryView> scan(const Subtrie& subtrie);
  /// Adds the key to `changed` unless its value stays the same.
  void set(const Key& key, Bytes value, std::vector<Key>& changed);
  void put(const Key& key, Bytes value);
  bool lies_in_one_bucket(const Entry& entry) const;

  BucketView& buckets_;
  /// An empty value is an entry that has been removed.
  std::map<Key, Bytes> entries_;
  /// Those of the entries that hide other keys. Only a reorganisation brings any back.
  std::set<Key> stubs_;
  /// The values at the last `take_changes`, of the keys that have been set since.
  std::map<Key, Bytes> before_;
};

}  // namespace interpol::evm
