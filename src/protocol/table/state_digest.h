#pragma once

#include <set>

#include "protocol/table/context.h"
#include "support/digest.h"

namespace interpol {

/// How many stripes a newcomer gets and checks at a time: a *chunk*.
size_t chunk_stripes(const TableContext& context);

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

/// All that an anchor's digest stands for. A newcomer gets it from any peer.
struct Manifest {
  Bytes encode() const;
  /// For bytes that have an anchor's digest.
  static Manifest decode(ByteSpan bytes);
  static Digest digest_of(Round round, ByteSpan bytes);

  uint64_t stripes = 0;
  /// See `Table::memory`.
  Bytes memory;
  /// By chunk, and then by shard.
  std::vector<Digest> digests;
};

/// Keeps a sum for each shard of each chunk, so that a newcomer can tell at once who sent a wrong
/// part. It can give the manifest of any round that the journal has.
class StateDigest {
 public:
  explicit StateDigest(const TableContext& context) : context_(context) {}

  void change(uint32_t bucket, ByteSpan before, ByteSpan after);
  /// Takes the sums of the next chunk, one for each shard.
  void add_chunk(std::span<const BucketSum> sums);
  /// Stores the manifest of the state before `round`, as its difference from the one before.
  void seal(Round round);
  /// Starts from a storage that was last sealed for `round`, and returns that manifest.
  Manifest load(Round round);

  /// Returns the encoded manifest of the state before `round`.
  Bytes manifest(Round round) const;
  size_t size_bytes() const { return digests_.size() * (sizeof(BucketSum) + sizeof(Digest)); }

 private:
  size_t parts_for(size_t stripes) const;
  BucketSum sum(size_t part) const;
  void store(size_t part, const BucketSum& sum);

  const TableContext& context_;
  /// The last round that was sealed, and the digest of each part then.
  Round round_ = 0;
  std::vector<Digest> digests_;
  /// The parts whose sums have changed since.
  std::set<uint32_t> changed_;
};

}  // namespace interpol
