#pragma once

#include <algorithm>

#include "evm/interface.h"
#include "support/bytes.h"

// The state is *entries*: short values under keys. src/entries.rs is the other side.
namespace interpol::evm {

/// A key is its family, then up to two hashes, and then zeros. Accounts and slots thus sort as the
/// leaves of their tries do.
using Key = std::array<uint8_t, 1 + 2 * sizeof(Hash)>;

enum class Family : uint8_t {
  /// Under the hash of its address.
  kAccount,
  /// Under the hash of its contract's address, and then the hash of its number.
  kSlot,
  /// A piece of what a recent block changed, under its drawer and the piece's number.
  kHistory,
  /// A piece of code, under the code's hash and the piece's number.
  kCode,
  kEnd
};

constexpr Key first_key_of(Family family) { return {static_cast<uint8_t>(family)}; }
constexpr Family family_of(const Key& key) { return static_cast<Family>(key[0]); }

constexpr size_t kMostValueBytes = 1024;

/// One with no value is no entry, or removes one.
struct Entry {
  Key key;
  Bytes value;
};
using Entries = std::vector<Entry>;

struct EntryView {
  Key key;
  ByteSpan value;
};

/// Both ends belong to it.
struct KeyRange {
  /// The keys that start with the first `nibbles` of `key`.
  static KeyRange around(const Key& key, size_t nibbles) {
    KeyRange range{key, key};
    const auto whole = static_cast<ptrdiff_t>(divide_up(nibbles, 2));
    std::fill(range.first.begin() + whole, range.first.end(), 0);
    std::fill(range.last.begin() + whole, range.last.end(), UINT8_MAX);
    if (nibbles % 2 != 0) {
      range.first.at(nibbles / 2) &= 0xf0;
      range.last.at(nibbles / 2) |= 0x0f;
    }
    return range;
  }

  bool has(const Key& key) const { return first <= key && key <= last; }

  Key first;
  Key last;
};

/// The value of a hint says what a block does with the hint's key.
enum class Access : uint8_t { kReads = 1, kWrites };

/// An account that has storage has this bit in its value's first byte, and ends with its storage
/// root. In a block's changes, the crate leaves both to the host.
constexpr uint8_t kHasStorage = 2;

}  // namespace interpol::evm
