#pragma once

#include <unordered_map>

#include "ledger/evm/chain.h"
#include "ledger/evm/directory.h"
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
  Bytes learned() const;
  void relearn(ByteSpan learned);

  /// Returns the buckets to get first, ascending.
  RowList begin(Round round);
  void supply(uint32_t bucket, Bytes packed) { at_hand_[bucket] = std::move(packed); }
  /// Called once all that was asked for has been supplied.
  std::variant<Table::More, Decision> go_on();

 private:
  Validator& validator() const;
  void keep_code(ByteSpan entries);
  void end_learning();
  void pass();
  RowList take_wanted();
  std::vector<Change> store(const std::vector<Entry>& entries);

  const Chain& chain_;
  /// How many it has to learn.
  size_t buckets_;
  Directory directory_;
  /// Made when it is first needed, since a job may only be asked about its sizes.
  mutable std::optional<Validator> validator_;
  /// While it learns: what it recalled, and the pieces of the code that its peers keep.
  Bytes recalled_;
  std::map<Key, Bytes> wanted_code_;

  // Of the open block.
  /// Until the validator has been given it.
  std::optional<Bytes> unread_block_;
  bool is_last_ = false;
  std::unordered_map<uint32_t, Bytes> at_hand_;
  /// None is at hand.
  RowList wanted_;
  /// Of the pass that missed nothing.
  std::optional<Results> results_;
};

/// Goes through the blocks from the opening, and keeps the buckets that they change.
class Replay {
 public:
  explicit Replay(const Chain& chain);

  /// Rounds may not go back.
  void advance_to(Round round);
  Bytes bucket(uint32_t number) const;
  const Ledger& ledger() const { return ledger_; }
  Round next() const { return next_; }
  size_t size_bytes() const { return bytes_; }

 private:
  const Chain& chain_;
  Ledger ledger_;
  Round next_ = 0;
  /// They take `bytes_`.
  std::unordered_map<uint32_t, Bytes> changed_;
  size_t bytes_ = 0;
};

/// The same as the table of a node that keeps a coded shard.
std::unique_ptr<Table> make_table(ChainPtr chain);

}  // namespace interpol::evm
