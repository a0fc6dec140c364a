#pragma once

#include "ledger/evm/bucket.h"
#include "workload/feed.h"
#include "workload/storage.h"
#include "workload/work.h"

namespace interpol::evm {

/// Runs of bytes, of which any one can be read alone.
struct Records {
  size_t size() const { return starts->size() - 1; }
  /// So many, as far as there are any, and empty ones after that.
  std::vector<Bytes> read(size_t first, size_t count) const;
  /// Shows each in turn, and holds only a few at a time.
  void for_each(const std::function<void(ByteSpan)>& visit) const;

  SourcePtr bytes;
  /// And the end of the last.
  SourcePtr starts;
};

/// An account as a cheater would have it, so that a block's rejected transaction passes.
struct Forgery {
  Round round = 0;
  Entry entry;
};

/// An opening state that has been cut into buckets, with the sizes of its table.
struct BucketedState {
  /// All follow from the opening state and the first block. Plain bytes, so that they can be
  /// stored.
  struct Sizes {
    uint64_t shards = 0;
    uint64_t nodes = 0;
    uint64_t watched = 0;
    /// What a bucket's entries take when it is made.
    uint64_t target_bytes = 0;
    /// The opening's entries, and what they take packed.
    uint64_t entries = 0;
    uint64_t state_bytes = 0;
    uint64_t cache_bytes = 0;
    uint64_t gas_limit = 0;
    /// See `UpperTrie`.
    uint64_t unit_leaves = 0;

    /// Small beside a shard, and enough for about ten mainnet blocks.
    static uint64_t cache_bytes_for(uint64_t state_bytes) {
      return std::min(uint64_t{16} << 20, state_bytes / 64);
    }
    /// A bucket that passes this is split.
    size_t split_bytes() const { return target_bytes * 3 / 2 + kMostKeyBytes; }
    /// So none passes this, however keys are chosen.
    size_t most_bucket_bytes() const {
      return 2 * target_bytes + kMostEntryBytes + 2 * kMostKeyBytes;
    }
    /// A block that needs more buckets takes more exchanges.
    size_t most_touched() const;
  };

  FieldPtr field;
  Sizes sizes;
  /// Each is packed.
  Records buckets;
};

/// All that nodes are given under `rules: evm`. They read a block or a stripe at a time.
struct Chain : BucketedState {
  /// What one round works on.
  struct Block {
    Bytes packed_hints() const;
    Bytes record() const;
    /// All of the round, as a front hands it out.
    Bytes announcement() const;
    /// Throws `InputError` if the bytes are no announcement.
    static Block from_announcement(ByteSpan announcement);
    static Block choice_of(const Hash& head) { return {head, {}, owned(head), Rule::kChoose}; }

    /// Zeros for a block that cannot be read.
    Hash hash{};
    /// What the block touches, by a list that nobody trusts. Each value is an `Access`.
    Entries hints;
    Bytes content;
    Rule rule = Rule::kByChain;
    /// Whether the round's outputs end with the watched balances.
    bool shows_balances = false;
  };

  /// Ethereum allows a block 8 MiB. The rest is for its hints.
  static constexpr size_t kLongestAnnouncement = size_t{12} << 20;

  Round rounds() const { return block_count + static_cast<Round>(live_rounds.size()); }
  Block block(Round round) const;
  Digest digest() const;
  /// Copies the opening's upper nodes, and returns the bytes that they take.
  uint64_t copy_upper_nodes(Storage& storage) const;

  /// For a `Validator`.
  std::string setup;
  Round block_count = 0;
  Records blocks;
  /// The announcements of the rounds that follow those blocks, as a live ledger recorded them.
  std::vector<Bytes> live_rounds;
  /// Of the opening. Each is a key of a `Storage` with its length in front, and then the value.
  Records upper_nodes;
  /// For each round, the highest so far.
  std::vector<uint64_t> block_numbers;
  /// For cheaters alone.
  std::vector<Forgery> forgeries;
};

using ChainPtr = std::shared_ptr<const Chain>;

}  // namespace interpol::evm
