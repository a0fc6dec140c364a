#pragma once

#include <cstddef>
#include <cstdint>

// The C interface of the crate in this folder. src/lib.rs and src/host.rs are the other side.
// Nothing that is passed either way outlives the call, apart from a validator.
namespace interpol::evm {

constexpr uint32_t kInterfaceVersion = 3;

struct Slice {
  const uint8_t* data;
  size_t size;
};

// NOLINTBEGIN(performance-enum-size): they are 32 bits on the other side.
enum class Status : uint32_t { kDone, kBadInput, kPanicked };
/// What the crate hands over. Only an entry or a leaf has a second part, which is its value.
enum class Item : uint32_t { kError, kEntry, kOutput, kBlock, kReport, kLeaf };
// NOLINTEND(performance-enum-size)

/// No function may throw.
struct Host {
  void* context;
  /// Sets the value under a 32-byte key, which is empty if there is none. False if the host cannot
  /// tell yet.
  bool (*read)(void* context, const uint8_t* key, Slice* value);
  /// Returns once the host has every value that it could not tell. False ends the call.
  bool (*wait)(void* context);
  /// Sets the next list of accounts, which lasts until the next call. False after the last.
  bool (*next)(void* context, Slice* listing);
  void (*take)(void* context, Item item, Slice first, Slice second);
};

struct Totals {
  uint64_t gas;
  uint64_t transactions;
  uint64_t recoveries;
  uint64_t cache_bytes;
};

struct Handle;
struct RootHandle;

// Each is exported with interpol_evm_ in front of its name.
struct Functions {
  uint32_t (*version)();
  /// Takes accounts in JSON. It hands over their entries, their leaves, the accounts in RLP as one
  /// block, and a report if a dump lacks some of their storage.
  Status (*list)(const Host* host, Slice accounts);
  /// These three hash a trie whose leaves come in order. The last frees it, and hands any host
  /// a report of the root.
  RootHandle* (*begin_root)();
  void (*add_leaf)(RootHandle* trie, const uint8_t* path, Slice leaf);
  Status (*end_root)(const Host* host, RootHandle* trie);
  /// The first part is a request in JSON, and the rest are chains in RLP. It hands over the blocks
  /// and a report. It reads a listed opening from the host, and hands over the entries of any
  /// other.
  Status (*prepare)(const Host* host, const Slice* parts, size_t count);
  Status (*open)(const Host* host, Slice setup, size_t cache_bytes, Handle** out);
  Status (*begin)(const Host* host, Handle* validator, Slice block, bool is_last);
  /// Decides the block, and hands over the changed entries and the outputs.
  Status (*pass)(const Host* host, Handle* validator);
  /// Hands over a report of what it remembers, or else what has changed in the code that it
  /// keeps.
  Status (*save)(const Host* host, Handle* validator, bool with_code);
  /// Takes that report, and reads those entries.
  Status (*restore)(const Host* host, Handle* validator, Slice memory);
  Totals (*measure)(const Handle* validator);
  void (*close)(Handle* validator);
};

}  // namespace interpol::evm
