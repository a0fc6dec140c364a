#pragma once

#include <deque>

#include "protocol/serving/stored_rows.h"
#include "protocol/settings.h"

namespace interpol {

/// The rows that a node keeps in memory: its own block, and others' rows that it keeps needing, up
/// to `Settings::most_borrowed_bytes`. Reading a row costs several times what multiplying it does.
class Holdings {
 public:
  Holdings(const Field& field, Delta& delta, const Settings& settings, NodeId self);

  /// Called for each round. Loads what the block has gained in a Δ of `rows` rows, and now and then
  /// lets go of rows that are no longer needed.
  void update(size_t rows);

  size_t block_height() const { return block_slots_.size(); }
  Matrix multiply_block(ConstView z);
  /// Fills `out`, which starts as zeros, from that row of the block on.
  void multiply_part_of_block(size_t first, ConstView z, View out);
  /// Any slots times `z`. Those asked for a second time are kept.
  Matrix multiply(const RowList& slots, ConstView z);

  /// Adds what is held, and what was read of other nodes' rows. Both are the same under
  /// `Settings::frugal`.
  void measure(Work& work) const {
    work.block_bytes += own_bytes_ + kept_bytes_;
    work.operations.bytes_read += bytes_read_;
  }

 private:
  /// Where a row is in memory. `block` is null if it is not, as under `Settings::frugal`.
  struct Place {
    const RowBlock* block = nullptr;
    size_t row = 0;
  };

  struct Borrowed {
    Place place;
    bool is_kept = false;
    /// In this period of rounds.
    bool was_needed = false;
  };

  Place place_of(uint32_t slot) const;
  /// What a node's row takes, or would if it were kept.
  size_t bytes_of_slot(uint32_t slot) const;
  void keep_repeated(const RowList& slots);
  void release_if_idle();
  void multiply_scattered(const RowList& slots, const RowList& positions, ConstView z, View out);

  const Field& field_;
  const Delta& delta_;
  const Settings& settings_;
  NodeId self_;
  StoredRows stored_;
  RowList block_slots_;
  /// The rows of all `block_slots_`, or none if they are read as needed.
  RowBlock block_;
  /// By slot. Empty until some row of another node is needed.
  std::vector<Borrowed> borrowed_;
  std::deque<RowBlock> slabs_;
  size_t slot_count_ = 0;
  uint64_t bytes_read_ = 0;
  size_t own_bytes_ = 0;
  /// Of the borrowed rows that are kept. The bytes are within `most_borrowed_bytes`.
  size_t kept_rows_ = 0;
  size_t kept_bytes_ = 0;
  size_t updates_ = 0;
};

}  // namespace interpol
