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

  size_t size() const { return opening_.size() + is_later_code_.size(); }

  /// For the next bucket.
  void add(const Key& fence) {
    if (opening_.size() < opening_buckets_) {
      invariant(opening_.empty() ? fence == Key() : opening_.back() < start_of(fence),
                "the opening's fences ascend from zero");
      opening_.reserve(opening_buckets_);
      return opening_.push_back(start_of(fence));
    }
    later_.emplace(fence, size());
    is_later_code_.push_back(fence >= kFirstCodeKey);
  }

  uint32_t bucket_of(const Key& key) const {
    const auto opening = std::ranges::upper_bound(opening_, start_of(key)) - 1;
    const auto later = later_.upper_bound(key);
    return later != later_.begin() && start_of(std::prev(later)->first) >= *opening
               ? std::prev(later)->second
               : static_cast<uint32_t>(opening - opening_.begin());
  }

  bool holds_code(uint32_t bucket) const {
    if (bucket < opening_.size()) return opening_[bucket] >= start_of(kFirstCodeKey);
    return bucket < size() && is_later_code_[bucket - opening_.size()];
  }

  /// In the order of their buckets.
  std::vector<Key> fences() const {
    std::vector<Key> all(size());
    for (size_t i = 0; i < opening_.size(); ++i)
      store_unaligned(__builtin_bswap64(opening_[i]), all[i].data());
    for (const auto& [fence, bucket] : later_) all[bucket] = fence;
    return all;
  }

  size_t size_bytes() const {
    // A node of a map has three pointers and a colour.
    return opening_.size() * sizeof(uint64_t) + later_.size() * (sizeof(Key) + 5 * sizeof(void*));
  }

 private:
  size_t opening_buckets_;
  /// They ascend, and those fences have no more than 64 bits.
  std::vector<uint64_t> opening_;
  /// Of buckets that have been split off since.
  std::map<Key, uint32_t> later_;
  std::vector<bool> is_later_code_;
};

}  // namespace interpol::evm
