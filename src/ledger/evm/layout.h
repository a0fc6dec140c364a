#pragma once

#include <unordered_map>

#include "ledger/evm/chain.h"
#include "ledger/evm/directory.h"

// Makes of an opening state and its blocks what nodes are given. None of it holds the whole state.
namespace interpol::evm {

/// Fewer make the tags outweigh a shard, and more bring as much as a witness does.
constexpr size_t kUsualBucket = 12;

struct Layout {
  /// The mean number of accounts and slots in a bucket.
  size_t bucket_entries = kUsualBucket;
  uint64_t padding = 0;

  bool operator==(const Layout&) const = default;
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
EntryStream entries_in(const std::vector<Entry>& entries);

/// Gives `add_bucket` each bucket, packed.
Cut cut_into_buckets(const EntryStream& entries, const Layout& layout,
                     const RecordSink& add_bucket);

/// Reads single entries of an opening state from its buckets.
class OpeningReader {
 public:
  explicit OpeningReader(const Records& buckets);
  /// The value lasts as long as this reader does.
  ByteSpan read(const Key& key);

 private:
  const Records& buckets_;
  Directory directory_;
  std::unordered_map<uint32_t, Bytes> read_;
};

/// Gives `add_block` the record of each block, with its hints. The chain has all but its blocks.
void add_hints(const std::vector<Bytes>& blocks, Hints kind, const Chain& chain,
               const RecordSink& add_block);

}  // namespace interpol::evm
