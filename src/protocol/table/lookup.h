#pragma once

#include "protocol/table/columns.h"
#include "support/invariant.h"

namespace interpol {

/// The buckets that one exchange wants, and the content of those that are at hand.
class Lookup {
 public:
  Lookup() = default;
  Lookup(const Blocks& blocks, const RowList& buckets, ExchangeNumber exchange)
      : exchange_(exchange),
        values_(buckets.size()),
        is_at_hand_(buckets.size()),
        missing_(buckets.size()) {
    for (const uint32_t bucket : buckets) slots_.push_back(blocks.slot_of_row(bucket));
  }

  ExchangeNumber exchange() const { return exchange_; }
  /// One for each bucket, ascending.
  const RowList& slots() const { return slots_; }
  std::span<const Bytes> values() const { return values_; }
  bool is_complete() const { return missing_ == 0; }
  bool is_at_hand(size_t index) const { return is_at_hand_[index]; }

  /// Returns the slot's place in `slots`, if the exchange wants it.
  std::optional<size_t> index_of(uint32_t slot) const {
    const size_t index = std::ranges::lower_bound(slots_, slot) - slots_.begin();
    return index < slots_.size() && slots_[index] == slot ? std::optional(index) : std::nullopt;
  }
  bool lacks(uint32_t slot) const {
    const std::optional<size_t> index = index_of(slot);
    return index && !is_at_hand_[*index];
  }

  void fill(uint32_t slot, Bytes bucket) {
    const size_t index = index_of(slot).value();
    invariant(!is_at_hand_[index], "each bucket is filled once");
    values_[index] = std::move(bucket);
    is_at_hand_[index] = true;
    --missing_;
  }

 private:
  ExchangeNumber exchange_ = 0;
  RowList slots_;
  std::vector<Bytes> values_;
  std::vector<bool> is_at_hand_;
  /// How many are not at hand.
  size_t missing_ = 0;
};

}  // namespace interpol
