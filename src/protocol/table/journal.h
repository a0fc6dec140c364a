#pragma once

#include <deque>
#include "protocol/table/columns.h"

namespace interpol {

/// The edits of the last few rounds, which take any node's column from one of those rounds to
/// another.
class Journal {
 public:
  Journal(const Field& field, const Blocks& blocks);

  /// The round that the table is now ready for.
  Round round() const { return round_; }
  /// The earliest round whose edits it has.
  Round first_round() const { return round_ - static_cast<Round>(rounds_.size()); }
  /// Forgets all edits.
  void start_at(Round round);
  void add(Edits edits);

  /// Stores the last edits, if there are any, and removes those that are no longer kept.
  void save_last(Storage& storage) const;
  void load(const Storage& storage, Round first, Round round);

  /// How much of each shard there is in what `node` stores.
  ConstView weights(NodeId node) const;
  /// Makes the column of `slot` as it was before round `from` into what it is before round `to`.
  void carry(uint32_t slot, Round from, Round to, Bytes& column) const;

 private:
  const Field& field_;
  Blocks blocks_;
  /// One 1 in the middle of zeros, so that any unit vector is a part of it.
  Matrix unit_;
  Matrix parity_weights_;
  Round round_ = 0;
  /// Of the rounds just before `round_`, at most `Table::kRoundsKept`.
  std::deque<Edits> rounds_;
};

}  // namespace interpol
