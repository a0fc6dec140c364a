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
  /// For a journal that has no rounds yet.
  void start_at(Round round) { round_ = round; }
  /// `touched` has the buckets that the round read, ascending.
  void add(Edits edits, RowList touched);

  /// The buckets that a finished round touched, if it is kept.
  const RowList& touched_in(Round round) const {
    return rounds_.at(rounds_.size() - (round_ - round)).touched;
  }

  /// How much of each shard there is in what `node` stores.
  ConstView weights(NodeId node) const;
  /// Makes the column of `slot` as it was before round `from` into what it is before round `to`.
  void carry(uint32_t slot, Round from, Round to, Bytes& column) const;

 private:
  struct Entry {
    Edits edits;
    RowList touched;
  };

  const Field& field_;
  Blocks blocks_;
  /// One 1 in the middle of zeros, so that any unit vector is a part of it.
  Matrix unit_;
  Matrix parity_weights_;
  Round round_ = 0;
  /// Of the rounds just before `round_`, at most `Table::kRoundsKept`.
  std::deque<Entry> rounds_;
};

}  // namespace interpol
