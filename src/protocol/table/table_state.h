#pragma once

#include "protocol/table/recent_buckets.h"
#include "protocol/table/shard.h"
#include "protocol/table/state_digest.h"
#include "protocol/table/tags.h"

namespace interpol {

/// All that a node with keys keeps of a table from one round to the next. Everything here is as it
/// is before the journal's round, and each round commits it to the storage.
class TableState {
 public:
  explicit TableState(const TableContext& context);
  TableState(const TableState&) = delete;
  TableState& operator=(const TableState&) = delete;
  ~TableState() = default;

  // A node gets its state in one of three ways: from the opening, from its storage, or from peers.

  void read_opening();
  /// Returns the round that the storage is ready for, unless no life has finished setting it up.
  std::optional<Round> stored_round() const;
  void load();
  /// Empties the storage. `add_stripe` and `digest.add_chunk` follow in order, and `end_setup`.
  void begin_setup(Round round, const Manifest& manifest);
  void add_stripe(std::span<const Bytes> buckets);
  void end_setup() { commit(); }

  /// Ends a round. `recent` must have every bucket that the round changed.
  void apply(Edits edits);

  Journal journal;
  Shard shard;
  Tags tags;
  /// Empty where no node can need to join.
  std::optional<StateDigest> digest;
  RecentBuckets recent;
  /// How many times a bucket was checked, updated or summed.
  uint64_t columns_handled = 0;

 private:
  void clear(Round round);
  void store_stripe(std::span<const Bytes> buckets);
  void commit();

  const TableContext& context_;
};

}  // namespace interpol
