#pragma once

#include <unordered_map>

#include "ledger/evm/chain.h"
#include "ledger/evm/directory.h"
#include "support/coroutine.h"
#include "workload/table.h"

namespace interpol::evm {

/// Decides a chain's blocks from buckets, and says how each changes them. It keeps none.
class Ledger {
 public:
  struct Change {
    uint32_t bucket = 0;
    /// Both are packed.
    Bytes before;
    Bytes after;
  };
  struct Decision {
    Outputs outputs;
    /// Their buckets ascend.
    std::vector<Change> changes;
  };

  explicit Ledger(const Chain& chain)
      : chain_(chain), buckets_(chain.buckets.size()), directory_(buckets_) {}

  const Directory& directory() const { return directory_; }
  void measure(Work& work) const;

  /// Is shown each bucket once, in order, before the first block that it decides.
  void learn(ByteSpan packed);
  // These four are those of `Table`.
  Bytes memory() const;
  void recall(ByteSpan memory);
  void save(Storage& storage);
  void load(const Storage& storage);

  /// Returns the buckets to get first, ascending.
  RowList begin(Round round);
  void supply(uint32_t bucket, Bytes packed) { at_hand_[bucket] = std::move(packed); }
  /// Called once all that was asked for has been supplied.
  std::variant<Table::More, Decision> go_on();

 private:
  Validator& validator() const;
  void keep_code(ByteSpan entries);
  void end_learning();
  void run_on();
  RowList take_wanted();
  std::vector<Change> store(const std::vector<Entry>& entries);

  const Chain& chain_;
  /// How many it has to learn.
  size_t buckets_;
  Directory directory_;
  /// How many of the directory's fences have been saved.
  size_t saved_fences_ = 0;
  /// Made when it is first needed, since a job may only be asked about its sizes.
  mutable std::optional<Validator> validator_;
  /// The validator's, as of the last block that it finished or restored.
  Totals totals_{};
  /// While it learns: what it recalled, and the pieces of the code that its peers keep.
  Bytes recalled_;
  std::map<Key, Bytes> wanted_code_;

  // Of the open block.
  std::unordered_map<uint32_t, Bytes> at_hand_;
  /// None is at hand.
  RowList wanted_;
  /// Empty until the run has ended.
  std::optional<Results> results_;
  /// The block's one true run, which pauses for what is wanted. It comes last, so it unwinds first.
  std::optional<Coroutine> run_;
};

/// Goes through the blocks from the opening, and keeps the buckets that they change. No honest node
/// does that.
class Replay {
 public:
  explicit Replay(const Chain& chain);

  /// Rounds may not go back.
  void advance_to(Round round);
  Bytes bucket(uint32_t number) const;
  const Ledger& ledger() const { return ledger_; }
  Round next() const { return next_; }

 private:
  const Chain& chain_;
  Ledger ledger_;
  Round next_ = 0;
  std::unordered_map<uint32_t, Bytes> changed_;
};

/// The same as the table of a node that keeps a coded shard.
std::unique_ptr<Table> make_table(ChainPtr chain);

}  // namespace interpol::evm
