#pragma once

#include "scheme/node_id.h"
#include "workload/job.h"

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
/// Its job's `most_rows` is more than any bucket's length, and its `largest_batch` is the most
/// columns that a message may carry.
class Table {
 public:
  /// A node answers for so many rounds before its own.
  static constexpr Round kRoundsKept = 64;
  static constexpr size_t kStripesRepairedAtOnce = 64;

  virtual ~Table() = default;

  virtual size_t stripes() const = 0;
  /// The K buckets of a stripe as they were before the first round.
  virtual std::vector<Bytes> opening(uint32_t stripe) const = 0;
  /// The buckets that the open round needs, ascending.
  virtual const RowList& touched(Round round) = 0;
  /// Finishes the open round, given those buckets.
  virtual Outputs apply(const Field& field, Round round, std::span<const Bytes> buckets,
                        Edits& edits) = 0;
  /// One of those buckets, found by going through all earlier rounds from the opening.
  virtual Bytes replay(Round round, uint32_t bucket) = 0;
};

}  // namespace interpol
