#pragma once

#include "ledger/evm/bucket.h"
#include "ledger/evm/upper_trie.h"

namespace interpol::evm {

/// Makes the upper nodes and the state root of buckets that come in any order, and holds only a few
/// of them at a time.
///
/// Each range of keys that has yet to come has a heavy filler at both ends. The nodes above those
/// are upper, so each unit is hashed only from entries that have come together.
class TrieBuilder {
 public:
  /// Is shown the key of an account, and the root of its storage.
  using RootVisitor = std::function<void(const Key&, const Hash&)>;

  /// `visit_root` is called once for each account that states a storage root, and once for each
  /// trie of storage that is not empty.
  TrieBuilder(Storage& storage, size_t unit_leaves, RootVisitor visit_root = nullptr);

  void add(ByteSpan packed_bucket);
  /// Returns the state root, unless the buckets overlap, leave a hole or are no trie.
  std::optional<Hash> finish();

  int64_t stored_bytes = 0;

 private:
  bool take_range(const Bucket& bucket);
  std::vector<EntryView> scan(const Subtrie& subtrie) const;
  bool is_whole(const Subtrie& trie) const;
  void hash_batch();

  Storage& storage_;
  size_t unit_leaves_;
  RootVisitor visit_root_;
  const Bytes heavy_filler_ = Gap{.weight = UINT8_MAX}.value();
  /// The last key of each range that has yet to come, under its first.
  std::map<Key, Key> missing_;
  /// Since the last hashing: the buckets, their entries, and every key that has changed.
  std::vector<Bytes> buckets_;
  std::vector<EntryView> entries_;
  std::vector<Key> changed_;
  std::optional<Hash> root_;
  bool is_sound_ = true;
};

}  // namespace interpol::evm
