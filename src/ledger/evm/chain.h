#pragma once

#include "ledger/evm/bucket.h"
#include "workload/feed.h"
#include "workload/work.h"

namespace interpol::evm {

/// What comes with each block to say which entries it touches. Nobody trusts it.
enum class Hints : uint8_t { kExact, kNone, kWrong };

/// Runs of bytes, of which any one can be read alone.
struct Records {
  static Records of(ByteSpan all, std::span<const uint64_t> starts) {
    return {make_record_source(all, 1), make_record_source(bytes_of(starts), sizeof(uint64_t))};
  }
  size_t size() const { return starts->size() - 1; }
  /// So many, as far as there are any, and empty ones after that.
  std::vector<Bytes> read(size_t first, size_t count) const;

  SourcePtr bytes;
  /// And the end of the last.
  SourcePtr starts;
};

/// An account as a cheater would have it, so that a block's rejected transaction passes.
struct Forgery {
  Round round = 0;
  Entry entry;
};

/// All that nodes are given under `rules: evm`. They read a block or a stripe at a time.
struct Chain {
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

    /// A bucket that passes this is split.
    size_t split_bytes() const { return target_bytes * 3 / 2; }
    /// So none passes this, however keys are chosen.
    size_t most_bucket_bytes() const {
      return 2 * target_bytes + packed_bytes(kMostValueBytes) + 1 + sizeof(Key);
    }
    /// A block that needs more buckets takes more exchanges.
    size_t most_touched() const;
  };
  struct Block {
    std::vector<Key> hints;
    Bytes content;
  };

  Round rounds() const { return static_cast<Round>(blocks.size()); }
  Block block(Round round) const;
  Digest digest() const;

  FieldPtr field;
  Sizes sizes;
  /// For a `Validator`.
  std::string setup;
  Records blocks;
  /// The opening state, packed.
  Records buckets;
  /// For each round, the highest so far.
  std::vector<uint64_t> block_numbers;
  /// For cheaters alone.
  std::vector<Forgery> forgeries;
};

using ChainPtr = std::shared_ptr<const Chain>;

struct Layout {
  /// The mean number of accounts and slots in a bucket.
  size_t bucket_entries = 0;
  uint64_t padding = 0;
  Hints hints = Hints::kExact;
};

/// Sets the chain's `buckets`, its `blocks`, and the sizes that follow from the opening.
void lay_out(const Results& prepared, const Layout& layout, Chain& chain);

inline void add_effort(const Totals& totals, Operations& operations) {
  operations.gas += totals.gas;
  operations.transactions += totals.transactions;
  operations.recoveries += totals.recoveries;
}

}  // namespace interpol::evm
