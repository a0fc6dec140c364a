#pragma once

#include <map>
#include "protocol/table/columns.h"
#include "support/invariant.h"

namespace interpol {

/// The buckets that one round needs, as far as the node has them.
class Lookup {
 public:
  Lookup() = default;
  Lookup(const Blocks& blocks, const RowList& buckets)
      : blocks_(blocks),
        values_(buckets.size()),
        is_known_(buckets.size()),
        missing_(buckets.size()) {
    for (const uint32_t bucket : buckets) slots_.push_back(blocks.slot_of_row(bucket));
  }

  /// One for each bucket, ascending.
  const RowList& slots() const { return slots_; }
  std::span<const Bytes> values() const { return values_; }
  bool is_complete() const { return missing_ == 0; }
  bool is_known(size_t index) const { return is_known_[index]; }

  bool lacks(uint32_t slot) const {
    const size_t index = index_of(slot);
    return index < slots_.size() && slots_[index] == slot && !is_known_[index];
  }

  /// Does nothing unless it `lacks` the bucket.
  void fill(const Column& column) {
    if (!lacks(column.slot)) return;
    const size_t index = index_of(column.slot);
    values_[index] = trimmed(column.values);
    is_known_[index] = true;
    invariant(missing_ > 0, "each bucket is filled once");
    --missing_;
  }

  /// With no keys, a bucket is what more than half of the nodes that store it say.
  void vote(NodeId voter, const Column& column) {
    const NodeId shard = blocks_.original_of(voter);
    const size_t voters = divide_up(blocks_.nodes - shard, blocks_.data_blocks);
    if (blocks_.owner(column.slot) == shard &&
        (voters == 1 || 2 * ++votes_[{column.slot, trimmed(column.values)}] > voters))
      fill(column);
  }

  RowList missing_slots() const {
    RowList missing;
    for (size_t i = 0; i < slots_.size(); ++i) {
      if (!is_known_[i]) missing.push_back(slots_[i]);
    }
    return missing;
  }

 private:
  size_t index_of(uint32_t slot) const {
    return std::ranges::lower_bound(slots_, slot) - slots_.begin();
  }

  Blocks blocks_;
  RowList slots_;
  std::vector<Bytes> values_;
  std::vector<bool> is_known_;
  /// How many are not known.
  size_t missing_ = 0;
  std::map<std::pair<uint32_t, Bytes>, size_t> votes_;
};

}  // namespace interpol
