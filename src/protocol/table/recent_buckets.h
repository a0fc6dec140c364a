#pragma once

#include <map>

#include "workload/table.h"

namespace interpol {

/// The buckets that the last few rounds read, each as it was before its round. A node passes them
/// on to peers that are a little behind, and compares late shares with them at no arithmetic.
class RecentBuckets {
 public:
  /// Forgets old rounds, but never the one before `round`.
  void begin_round(Round round) {
    constexpr size_t kMostBytes = size_t{8} << 20;
    const auto is_old = [&](Round oldest) {
      return oldest + Table::kRoundsKept / 2 < round || (oldest + 1 < round && bytes_ > kMostBytes);
    };
    for (; !rounds_.empty() && is_old(rounds_.begin()->first); rounds_.erase(rounds_.begin()))
      bytes_ -= rounds_.begin()->second.bytes;
  }

  void add(Round round, uint32_t slot, const Bytes& bucket) {
    Read& read = rounds_[round];
    read.buckets.emplace(slot, bucket);
    read.bytes += bucket.size();
    bytes_ += bucket.size();
  }

  /// Returns null unless the round read that bucket, and is remembered.
  const Bytes* find(Round round, uint32_t slot) const {
    const auto read = rounds_.find(round);
    if (read == rounds_.end()) return nullptr;
    const auto found = read->second.buckets.find(slot);
    return found == read->second.buckets.end() ? nullptr : &found->second;
  }

  /// Returns the last remembered round that read a bucket, and the bucket as it was before that.
  std::optional<std::pair<Round, const Bytes*>> find_latest(uint32_t slot) const {
    for (auto read = rounds_.rbegin(); read != rounds_.rend(); ++read) {
      if (const Bytes* found = find(read->first, slot)) return {{read->first, found}};
    }
    return std::nullopt;
  }

 private:
  struct Read {
    std::unordered_map<uint32_t, Bytes> buckets;
    size_t bytes = 0;
  };

  std::map<Round, Read> rounds_;
  /// The sum over `rounds_`.
  size_t bytes_ = 0;
};

}  // namespace interpol
