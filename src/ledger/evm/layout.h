#pragma once

#include <functional>

#include "ledger/evm/chain.h"

// Cuts an opening state into buckets. None of it holds the whole state.
namespace interpol::evm {

/// Fewer make the tags outweigh a shard, and more bring as much as a witness does.
constexpr size_t kUsualBucket = 20;

struct Layout {
  /// A unit that changes is fetched whole, and smaller units need more upper nodes.
  size_t unit_leaves() const { return std::min<size_t>(bucket_entries * 24 / 5, 250); }
  bool operator==(const Layout&) const = default;

  /// The mean number of accounts and slots in a bucket.
  size_t bucket_entries = kUsualBucket;
  uint64_t padding = 0;
};

/// The sizes that follow from an opening and its layout. `Chain::Sizes` explains them.
struct Cut {
  uint64_t target_bytes = 0;
  uint64_t entries = 0;
  uint64_t state_bytes = 0;
};

using EntryVisitor = std::function<void(const EntryView&)>;
/// Shows a state's entries in the order of their keys, as often as it is called.
using EntryStream = std::function<void(const EntryVisitor&)>;
using RecordSink = std::function<void(ByteSpan)>;

/// Both refer to their argument.
EntryStream entries_in(const Records& buckets);
EntryStream entries_in(const Entries& entries);

/// What so many of the state's accounts and slots take in a bucket, on average.
size_t bytes_for(size_t count, const EntryStream& entries);
/// Gives `add_bucket` each bucket, packed, in the order of their numbers.
Cut cut_into_buckets(const EntryStream& entries, size_t target_bytes, const RecordSink& add_bucket);

}  // namespace interpol::evm
