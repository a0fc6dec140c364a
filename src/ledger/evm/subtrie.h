#pragma once

#include <optional>

#include "evm/library.h"

// Ethereum's tries, as ranges of entries.
namespace interpol::evm {

constexpr size_t kPathNibbles = 2 * sizeof(Hash);

constexpr bool is_in_trie(const Key& key) { return family_of(key) <= Family::kSlot; }

/// The leaves of one trie whose paths start with the same `depth` nibbles.
struct Subtrie {
  /// For the key of an account or a slot.
  static Subtrie around(const Key& key, size_t depth);
  static Subtrie storage_of(const Key& account);

  TrieKind kind() const {
    return family_of(first) == Family::kSlot ? TrieKind::kStorage : TrieKind::kAccounts;
  }
  /// How many nibbles its keys have in common.
  size_t key_nibbles() const;
  KeyRange keys() const { return KeyRange::around(first, key_nibbles()); }
  Subtrie child(unsigned nibble) const;
  /// For a subtrie of storage.
  Key account_key() const;

  Key first{};
  size_t depth = 0;
};

/// Of an account or a slot, in its own trie.
Hash path_of(const Key& key);
Key with_path(const Key& key, const Hash& path);
unsigned nibble_of(const Hash& path, size_t depth);
size_t common_nibbles(const Hash& one, const Hash& other);

/// An entry of a trie that is no leaf, but a stub or a filler. Its value is a zero, with which no
/// leaf's starts, then these fields, a stub's hash, and any ballast.
struct Gap {
  static std::optional<Gap> in(ByteSpan value);
  /// For an entry of any family.
  static std::optional<Gap> in(const Key& key, ByteSpan value) {
    return is_in_trie(key) ? in(value) : std::nullopt;
  }
  /// With ballast up to `bytes`.
  Bytes value(size_t bytes = 0) const;

  /// Whether the gap, as the entry under `own_key`, keeps `key` from being known.
  bool hides(const Key& own_key, const Key& key) const {
    return Subtrie::around(own_key, depth).keys().has(key);
  }

  TriePart::Kind kind = TriePart::Kind::kFiller;
  /// Of the subtrie that a stub stands for. A filler under a stub has that stub's depth.
  uint8_t depth = kPathNibbles;
  uint8_t weight = 1;
  Hash hash{};
};

/// Empty for an account with no storage.
std::optional<Hash> storage_root_in(ByteSpan account);
Bytes with_storage_root(ByteSpan account, const std::optional<Hash>& root);
const Hash& empty_root();

}  // namespace interpol::evm
