#pragma once

#include <map>

#include "evm/library.h"
#include "support/invariant.h"

namespace interpol::evm {

/// The first 64 bits of a key, which sort as the keys do.
inline uint64_t start_of(const Key& key) {
  return __builtin_bswap64(load_unaligned<uint64_t>(key.data()));
}

/// Which bucket each key belongs in. Buckets are numbered as they are made, and a fence never
/// moves.
class Directory {
 public:
  explicit Directory(size_t opening_buckets) : opening_buckets_(opening_buckets) {}

  size_t size() const { return starts_.size(); }

  /// For the next bucket.
  void add(const Key& fence) {
    const auto bucket = static_cast<uint32_t>(size());
    invariant(
        bucket >= opening_buckets_ || (bucket == 0 ? fence == Key() : fence_of(bucket - 1) < fence),
        "the opening's fences ascend from zero");
    if (bucket == 0) starts_.reserve(opening_buckets_ + opening_buckets_ / 16);
    starts_.push_back(start_of(fence));
    if (fence_of(bucket) != fence) long_fences_[bucket] = fence;
    if (bucket >= opening_buckets_) later_.emplace(fence, bucket);
  }

  Key fence_of(uint32_t bucket) const {
    if (const auto found = long_fences_.find(bucket); found != long_fences_.end())
      return found->second;
    Key fence{};
    store_unaligned(__builtin_bswap64(starts_[bucket]), fence.data());
    return fence;
  }

  uint32_t bucket_of(const Key& key) const {
    const std::span opening = std::span(starts_).first(opening_buckets_);
    const auto is_at_or_below = [&](const uint64_t& start) {
      return start != start_of(key)
                 ? start < start_of(key)
                 : fence_of(static_cast<uint32_t>(&start - opening.data())) <= key;
    };
    const auto bucket = static_cast<uint32_t>(
        std::ranges::partition_point(opening, is_at_or_below) - opening.begin() - 1);
    const auto later = later_.upper_bound(key);
    return later != later_.begin() && std::prev(later)->first > fence_of(bucket)
               ? std::prev(later)->second
               : bucket;
  }

  bool holds_code(uint32_t bucket) const {
    return bucket < size() && starts_[bucket] >= start_of(kFirstCodeKey);
  }

  size_t size_bytes() const {
    // A node of a map has three pointers and a colour.
    return size() * sizeof(uint64_t) +
           (later_.size() + long_fences_.size()) * (sizeof(Key) + 5 * sizeof(void*));
  }

 private:
  size_t opening_buckets_;
  /// The first 64 bits of each bucket's fence. Those of the opening's buckets never fall.
  std::vector<uint64_t> starts_;
  /// The few fences that have more bits, by bucket.
  std::map<uint32_t, Key> long_fences_;
  /// The buckets that have been split off since the opening, by fence.
  std::map<Key, uint32_t> later_;
};

}  // namespace interpol::evm
