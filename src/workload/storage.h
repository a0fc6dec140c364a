#pragma once

#include <string>
#include <unordered_map>

#include "support/bytes.h"

namespace interpol {

/// Holds what a table's node keeps from one life to the next, as values under keys. This class
/// keeps them in memory, for the simulator. A real node uses a subclass that commits them to disk.
class Storage {
 public:
  /// The first byte of a key. These letters are part of the stored format.
  enum class Shelf : char {
    kCode = 'c',
    kSums = 'd',
    kEvictions = 'e',
    kFences = 'f',
    kHead = 'h',
    kJournal = 'j',
    kLambda = 'l',
    kManifests = 'm',
    kOwner = 'o',
    kStorageRoots = 'r',
    /// A stripe's column and its tags are neighbours, so that one page of a disk has both.
    kStripes = 's',
    kTrie = 't'
  };
  using Key = std::string;

  static Key key(Shelf shelf, ByteSpan name) {
    return Key(1, static_cast<char>(shelf)).append(as_text(name));
  }
  /// Keys on one shelf sort as their numbers do.
  static Key key(Shelf shelf, uint64_t number = 0) {
    const uint64_t big_endian = __builtin_bswap64(number);
    return key(shelf, bytes_of(std::span(&big_endian, 1)));
  }

  virtual ~Storage() = default;

  /// An absent value reads as empty. The bytes last until the next change or commit.
  ByteSpan get(const Key& key) const {
    const auto found = changes_.find(key);
    return found != changes_.end() ? ByteSpan(found->second) : committed(key);
  }
  /// Returns a value to change in place. The reference lasts until the next commit.
  Bytes& edit(const Key& key) {
    const auto [entry, is_new] = changes_.try_emplace(key);
    if (is_new) entry->second = owned(committed(key));
    return entry->second;
  }
  /// An empty value removes the key.
  void put(const Key& key, Bytes value) {
    if (value.empty() && committed(key).empty()) return void(changes_.erase(key));
    changes_[key] = std::move(value);
  }

  size_t uncommitted_bytes() const {
    size_t bytes = 0;
    for (const auto& [key, value] : changes_) bytes += key.size() + value.size();
    return bytes;
  }

  virtual void clear() { changes_.clear(); }
  /// Makes all changes so far outlive the process, or none of them.
  virtual void commit() {}

 protected:
  virtual ByteSpan committed(const Key& /*key*/) const { return {}; }

  /// Since the last commit that reached a disk.
  std::unordered_map<Key, Bytes> changes_;
};

}  // namespace interpol
