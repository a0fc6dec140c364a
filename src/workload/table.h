#pragma once

#include "scheme/node_id.h"
#include "workload/store.h"

namespace interpol {

/// What one round did to a table. Row i of `differences` was added to `buckets[i]`, from its
/// element `positions[i]` on. The buckets ascend.
struct Edits {
  RowList buckets;
  RowList positions;
  Matrix differences;
};

/// A Δ whose columns, the *buckets*, are looked up and changed in place: each z is a unit vector.
/// Bucket s·K + i is in stripe s of shard i. A bucket is held as the bytes of its elements, and
/// goes on with zeros for ever.
///
/// Its `rows` are the most elements that a bucket has.
class Table : public Store {
 public:
  /// A node answers for so many rounds before its own.
  static constexpr Round kRoundsKept = 64;
  /// It slows down for a peer that is so many behind. Otherwise it could forget a round that the
  /// peer still has to ask about, or has a proof from.
  static constexpr Round kMostLead = 8;
  static constexpr size_t kStripesRepairedAtOnce = 64;

  /// In a message, a column also takes a length and a slot.
  Table(size_t rows, size_t stripes, size_t most_touched)
      : Store({rows, rows + 2}), stripes_(stripes), most_touched_(most_touched) {}

  size_t stripes() const { return stripes_; }
  /// In one round, and in one message.
  size_t most_touched() const { return most_touched_; }
  size_t most_columns() const { return std::max(most_touched_, kStripesRepairedAtOnce); }
  /// Of all but the open round and the `kRoundsKept` before it.
  virtual bool has_forgotten(Round round) const = 0;
  /// The K buckets of a stripe as they were before the first round.
  virtual std::vector<Bytes> opening(uint32_t stripe) const = 0;
  /// The buckets that the open round needs, ascending.
  virtual const RowList& touched(Round round) = 0;
  /// Finishes the open round, given those buckets.
  virtual Outputs apply(const Field& field, Round round, std::span<const Bytes> buckets,
                        Edits& edits) = 0;
  /// One of those buckets, found by going through all earlier rounds from the opening.
  virtual Bytes replay(Round round, uint32_t bucket) = 0;

 private:
  size_t stripes_;
  size_t most_touched_;
};

}  // namespace interpol
