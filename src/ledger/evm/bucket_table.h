#pragma once

#include <unordered_map>

#include "ledger/evm/buckets.h"
#include "ledger/evm/window.h"

namespace interpol::evm {

/// A table of entries, whose buckets split as they grow. It finds the buckets that a block wants
/// and turns the block's changes into edits. A subclass has the rules that decide the block.
class BucketTable : public Table, public Buckets {
 public:
  explicit BucketTable(const BucketedState& state);

  const ColumnCodec& codec() const { return codec_; }

  void measure(Work& work) const override { work.block_bytes += directory_.size_bytes(); }
  std::vector<Bytes> opening(uint32_t stripe) const final;
  void learn(ByteSpan bucket) final;
  bool holds_code(uint32_t bucket) const final { return directory_.holds_code(bucket); }
  Bytes memory() const override;
  void save() override;
  void load() override;
  bool is_sound() const override { return has_sound_fences_; }
  const Bytes* fetch(uint32_t bucket) final;
  const RowList& touched(Round round) final;
  std::variant<More, Applied> apply(const Field& field, Round round,
                                    std::span<const Bytes> buckets) final;

 protected:
  struct Decision {
    Outputs outputs;
    /// Each must be in a bucket that the block has wanted.
    Entries changes;
  };

  /// Starts on a block, and may want buckets.
  virtual void begin_block(Round round) = 0;
  /// Is called once all that was wanted is at hand. Returns nothing if it has wanted more.
  virtual std::optional<Decision> decide() = 0;
  /// Is shown each bucket, packed, as the node sets up.
  virtual void learn_bucket(ByteSpan /*packed*/) {}
  /// Is called once the table has learned its last bucket.
  virtual void end_learning() {}
  void recall(ByteSpan memory) override;

  bool wants_more() const { return !wanted_.empty(); }

  /// How many bytes of `memory` are this class's own.
  static constexpr size_t kMemoryBytes = sizeof(uint64_t);

 private:
  const RowList& ask_for_more();
  void add_edits(const Field& field, uint32_t bucket, ByteSpan old_packed, ByteSpan new_packed,
                 Edits& edits) const;

  BucketedState state_;
  ColumnCodec codec_;
  /// How many buckets the table starts with, and so has to learn.
  size_t first_buckets_;
  bool has_sound_fences_ = true;
  /// How many of the directory's fences have been saved.
  size_t saved_fences_ = 0;

  // These are of the open block. No bucket is in more than one of the first three.
  std::unordered_map<uint32_t, Bytes> at_hand_;
  RowList asked_;
  RowList wanted_;
  std::optional<Decision> decision_;
};

/// The table of a node under `rules: evm`.
class ChainTable : public BucketTable {
 public:
  using BucketTable::BucketTable;
  using Table::storage;

  /// Only a front has one, since it costs a little in each round.
  std::optional<Window> window;
};

/// The blocks are the chain's own, unless the feed has announcements. The feed must outlive the
/// table.
std::unique_ptr<ChainTable> make_table(ChainPtr chain, const Feed& feed);

}  // namespace interpol::evm
