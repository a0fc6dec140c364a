#pragma once

#include "field/row_block.h"
#include "nodes/remote/worker_address.h"

// What a user's front and a worker on another machine say to each other, inside TLS. The worker
// holds *slabs*, each of which is some rows of a matrix, and multiplies them. It learns nothing of
// scenarios, rounds or peers, so no request can name a file or a program.
namespace interpol::remote {

constexpr uint32_t kVersion = 1;
constexpr size_t kLongestMessageBytes = size_t{64} << 20;
constexpr size_t kMostSlabsInProduct = size_t{1} << 18;
constexpr size_t kMostUsers = 16;

/// The user's first bytes, which it sends once it has checked the worker's key.
struct Knock {
  uint32_t version = kVersion;
  Secret secret{};
  /// The same on each link of one seat. A new link then ends an old one that the worker has not yet
  /// found to be lost.
  Secret ticket{};
};

/// The worker's answer to that. Messages follow, each with its length.
struct Welcome {
  enum class Verdict : uint64_t { kWelcome, kWrongSecret, kOtherVersion, kTooManyUsers };

  Verdict verdict = Verdict::kWelcome;
  /// The worker's limit on slabs, and how much of it no user has now.
  uint64_t most_bytes = 0;
  uint64_t free_bytes = 0;
};

/// A request starts with one of these. Each gets one reply, in order.
enum class Request : uint8_t {
  kOffer = 1,  ///< A slab's name. The reply is `kHeld` or `kMissing`.
  kSlab,       ///< A packed slab. The reply is `kHeld` or `kFull`.
  kMultiply,   ///< How many names, the names of slabs that are held, and z, packed.
};

/// A reply starts with one of these and a `Meter`. A product then has a row for each z, with the
/// slabs' values side by side.
enum class Reply : uint8_t { kHeld = 1, kMissing, kFull, kProduct };

/// What the worker's process has used, on its own word. The time counts from the welcome.
struct Meter {
  uint64_t cpu_ns = 0;
  uint64_t peak_rss_bytes = 0;
};

/// A slab is named by its content, so no user can plant rows under another user's name for them.
inline Digest name_of_slab(ByteSpan packed) { return Hasher("slab").add(packed).finish(); }

/// What a slab counts for against the worker's limit, beyond its packed bytes.
constexpr uint64_t kSlabOverheadBytes = 1024;

void put_slab(ByteWriter& writer, const Field& field, const Rows& rows);
/// These two throw `InputError` for bytes that `put_slab` could not have written.
std::string_view field_of_slab(ByteSpan packed);
RowBlock get_slab(ByteSpan packed, const Field& field);

}  // namespace interpol::remote
