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
/// What the crate hands over. Only an entry has a second part, which is its value.
enum class Item : uint32_t { kError, kEntry, kOutput, kBlock, kReport };
// NOLINTEND(performance-enum-size)

/// No function may throw.
struct Host {
  void* context;
  /// Sets the value under a 32-byte key, which is empty if there is none. False if the host cannot
  /// tell yet.
  bool (*read)(void* context, const uint8_t* key, Slice* value);
  /// Returns once the host has every value that it could not tell. False ends the call.
  bool (*wait)(void* context);
  void (*take)(void* context, Item item, Slice first, Slice second);
};

struct Totals {
  uint64_t gas;
  uint64_t transactions;
  uint64_t recoveries;
  uint64_t cache_bytes;
};

struct Handle;

// Each is exported with interpol_evm_ in front of its name.
struct Functions {
  uint32_t (*version)();
  /// The first part is a request in JSON, and the rest are chains in RLP. It hands over the opening
  /// entries in order, the blocks, and a report.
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
