#pragma once

#include "support/digest.h"
#include "workload/table.h"

namespace interpol {

/// How many stripes a newcomer gets and checks at a time: a *chunk*.
size_t chunk_stripes(const Table& table, size_t element_bytes);

/// LtHash of a set of buckets: each is stretched to 1,024 numbers of 16 bits, and those are added.
/// So a node can follow it from the buckets that change, without having the others.
class BucketSum {
 public:
  /// A bucket must have no zeros at its end. An empty one adds nothing.
  void add(uint32_t bucket, ByteSpan content) { add_times(1, bucket, content); }
  void remove(uint32_t bucket, ByteSpan content) { add_times(UINT16_MAX, bucket, content); }
  Digest digest() const;

 private:
  void add_times(uint16_t factor, uint32_t bucket, ByteSpan content);

  std::array<uint16_t, 1024> lanes_{};
};

/// A sum for each shard of each chunk, so that a newcomer can tell at once who sent a wrong one.
class StateDigest {
 public:
  StateDigest(size_t chunk_stripes, size_t shards)
      : chunk_stripes_(chunk_stripes), shards_(shards) {}

  void change(uint32_t bucket, ByteSpan before, ByteSpan after);
  /// The sums of the next chunk, one for each shard.
  void add_chunk(std::span<const BucketSum> sums);
  /// For a table of so many stripes, by chunk and then by shard.
  const std::vector<Digest>& digests(size_t stripes);

  ByteSpan bytes() const { return bytes_of(std::span(sums_)); }
  void load(ByteSpan bytes);

 private:
  void grow_to(size_t count);

  size_t chunk_stripes_;
  size_t shards_;
  /// All three are as long as each other. A digest is that of its sum unless it is stale.
  std::vector<BucketSum> sums_;
  std::vector<Digest> digests_;
  std::vector<bool> is_stale_;
};

/// All that an anchor's digest stands for. A newcomer gets it from any peer.
struct Manifest {
  Bytes encode() const;
  /// For bytes that have an anchor's digest.
  static Manifest decode(ByteSpan bytes);
  static Digest digest_of(Round round, ByteSpan bytes);

  uint64_t stripes = 0;
  /// See `Table::memory`.
  Bytes memory;
  std::vector<Digest> digests;
};

}  // namespace interpol
