#pragma once

#include "protocol/table/decoder.h"
#include "protocol/table/stand_ins.h"
#include "support/sorted.h"

namespace interpol {

/// Decodes the lost buckets that this node should keep, a few stripes at a time. No round waits
/// for it. A shard that most peers still get is not rebuilt, since they pass its buckets on.
class Rebuilder {
 public:
  Rebuilder(const TableContext& context, const Shard& shard, const StandIns& stand_ins,
            Decoder& decoder)
      : context_(context), shard_(shard), stand_ins_(stand_ins), decoder_(decoder) {}

  /// Says that the buckets which the node keeps have changed.
  void restart() { owners_.clear(); }

  /// Asks for the next stripes, once the last ones have come or have been given up.
  void go_on(Round round) {
    for (const NodeId owner : without(stand_ins_.lost_owners(), owners_)) {
      if (!stand_ins_.is_missed_by_enough(owner)) continue;
      owners_ = united(owners_, {owner});
      is_done_ = false;
    }
    const auto is_pending = [&](uint32_t slot) { return decoder_.is_decoding(asked_in_, slot); };
    if (is_done_ || std::ranges::any_of(asked_, is_pending)) return;
    asked_.clear();
    const size_t stripes = owners_.empty() ? 0 : shard_.stripes();
    for (size_t seen = 0, taken = 0; seen < stripes && taken < Table::kStripesRepairedAtOnce;
         ++seen) {
      next_stripe_ = (next_stripe_ + 1) % stripes;
      taken += want_stripe() ? 1 : 0;
    }
    std::ranges::sort(asked_);
    is_done_ = asked_.empty();
    decoder_.ask(asked_in_ = round, asked_);
  }

 private:
  /// Returns false if the next stripe has nothing to rebuild. One node keeps all its lost buckets.
  bool want_stripe() {
    if (!stand_ins_.keeps(context_.slot_of(next_stripe_, owners_.front()))) return false;
    const size_t before = asked_.size();
    for (const NodeId owner : owners_) {
      const uint32_t slot = context_.slot_of(next_stripe_, owner);
      if (!shard_.has(slot)) asked_.push_back(slot);
    }
    return asked_.size() > before;
  }

  const TableContext& context_;
  const Shard& shard_;
  const StandIns& stand_ins_;
  Decoder& decoder_;
  /// The lost owners whose shards are being rebuilt.
  NodeList owners_;
  bool is_done_ = true;
  size_t next_stripe_ = 0;
  RowList asked_;
  Round asked_in_ = 0;
};

}  // namespace interpol
