#pragma once

#include "ledger/evm/layout.h"

// Gives a small opening state the costs of a large one. No root counts what is added.
namespace interpol::evm {

/// Adds so many fillers, to each trie in proportion to what it has.
EntryStream padded(EntryStream entries, uint64_t count);

/// A state that is known only by its size.
struct CountedState {
  /// What a leaf takes in a bucket, on average.
  static constexpr uint64_t kLeafBytes = 50;

  uint64_t leaves() const { return accounts + slots; }
  uint64_t bytes() const { return leaves() * kLeafBytes; }
  /// An estimate of what a node keeps: a coded shard, tags of `tag_bytes`, the directory, the upper
  /// nodes and code.
  uint64_t node_bytes(const Layout& layout, size_t shards, size_t tag_bytes) const;

  uint64_t accounts;
  uint64_t slots;
};
constexpr CountedState kMainnet{360'000'000, 1'500'000'000};

/// Makes the units and buckets around some keys as large as they are on mainnet. The keys ascend.
///
/// A witness shows how deep each of its tries is, and so how many leaves each stub stands for. Any
/// other opening gets fillers, and its contracts share mainnet's slots in proportion to their own.
EntryStream at_mainnet_size(EntryStream entries, std::vector<Key> touched, const Layout& layout);

}  // namespace interpol::evm
