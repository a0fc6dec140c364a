#pragma once

#include <map>

#include "evm/entry.h"

namespace interpol::evm {

/// Which bucket each key belongs in. Buckets are numbered as they are made, and a fence never
/// moves.
class Directory {
 public:
  /// The opening's buckets come in batches of so many. The batches are in the order of their keys,
  /// and the buckets within one are in any order.
  static constexpr size_t kBatch = 256;

  explicit Directory(size_t opening_buckets) : opening_buckets_(opening_buckets) {}

  size_t size() const { return holds_code_.size(); }
  /// For the next bucket. Returns false if the fences of the opening turn out to be in no such
  /// order, or not to start at zero.
  bool add(const Key& fence);

  Key fence_of(uint32_t bucket) const;
  uint32_t bucket_of(const Key& key) const;
  /// In no particular order, and as they were when the directory had `size` buckets.
  std::vector<uint32_t> buckets_in(const KeyRange& range, size_t size = SIZE_MAX) const;
  bool holds_code(uint32_t bucket) const { return bucket < size() && holds_code_[bucket]; }

  size_t size_bytes() const;

 private:
  /// The opening's fences are packed as in a bucket, in runs of so many.
  static constexpr size_t kRunLength = 32;

  struct Run {
    Key first;
    /// Of the other fences, in `packed_`.
    uint64_t start;
  };
  struct Place {
    /// Among the opening's fences, in their order.
    size_t rank;
    Key fence;
  };

  bool end_batch();
  /// The last of the opening's fences that is not above `key`.
  Place opening_place_of(const Key& key) const;
  uint32_t bucket_at(size_t rank) const {
    return static_cast<uint32_t>(rank - rank % kBatch + in_batch_[rank]);
  }

  size_t opening_buckets_;
  /// The fences of the batch that is being added, each with its bucket's number within it.
  std::map<Key, uint8_t> batch_;
  Key last_fence_{};
  /// The opening's fences in order, and the number of each one's bucket within its batch.
  std::vector<Run> runs_;
  Bytes packed_;
  Bytes in_batch_;
  /// The buckets that have been split off since the opening: by fence, and by number.
  std::map<Key, uint32_t> later_;
  std::vector<Key> later_fences_;
  std::vector<bool> holds_code_;
};

}  // namespace interpol::evm
