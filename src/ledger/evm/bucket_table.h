#pragma once

#include <unordered_map>

#include "ledger/evm/chain.h"
#include "ledger/evm/directory.h"
#include "workload/table.h"

namespace interpol::evm {

/// A table of entries, whose buckets split as they grow. It finds the buckets that a block wants
/// and turns the block's changes into edits. A subclass has the rules that decide the block.
class BucketTable : public Table {
 public:
  explicit BucketTable(const BucketedState& state);

  const Directory& directory() const { return directory_; }
  const ColumnCodec& codec() const { return codec_; }

  void measure(Work& work) const override { work.block_bytes += directory_.size_bytes(); }
  std::vector<Bytes> opening(uint32_t stripe) const final;
  void learn(ByteSpan bucket) final;
  bool holds_code(uint32_t bucket) const final { return directory_.holds_code(bucket); }
  Bytes memory() const override;
  void save(Storage& storage) override;
  void load(const Storage& storage) override;
  const RowList& touched(Round round) final;
  std::variant<More, Applied> apply(const Field& field, Round round,
                                    std::span<const Bytes> buckets) final;

 protected:
  struct Decision {
    Outputs outputs;
    /// Each must be in a bucket that the block has wanted.
    std::vector<Entry> changes;
  };

  /// Starts on a block, and may `want` entries.
  virtual void begin_block(Round round) = 0;
  /// Is called once all that was wanted is at hand. Returns nothing if it has wanted more.
  virtual std::optional<Decision> decide() = 0;
  /// Is shown the entries of each bucket of code, as the node sets up.
  virtual void learn_code(ByteSpan /*entries*/) {}
  /// Is called once the table has learned its last bucket.
  virtual void end_learning() {}
  void recall(ByteSpan memory) override;

  void want(const Key& key) { wanted_.push_back(directory_.bucket_of(key)); }
  /// Returns nothing, and wants the entry, if it is not at hand. A value lasts as long as its
  /// block.
  std::optional<ByteSpan> read(const Key& key);

  /// How many bytes of `memory` are this class's own.
  static constexpr size_t kMemoryBytes = sizeof(uint64_t);

 private:
  const RowList& ask_for_more();
  void store(const Field& field, const std::vector<Entry>& changes, Edits& edits);
  void add_edits(const Field& field, uint32_t bucket, ByteSpan old_packed, ByteSpan new_packed,
                 Edits& edits) const;

  BucketedState state_;
  ColumnCodec codec_;
  /// How many buckets the table starts with, and so has to learn.
  size_t first_buckets_;
  Directory directory_;
  /// How many of the directory's fences have been saved.
  size_t saved_fences_ = 0;

  // These are of the open block. No bucket is in more than one of the first three.
  std::unordered_map<uint32_t, Bytes> at_hand_;
  RowList asked_;
  RowList wanted_;
  std::optional<Decision> decision_;
};

/// The table of a node under `rules: evm`.
std::unique_ptr<Table> make_table(ChainPtr chain);

}  // namespace interpol::evm
