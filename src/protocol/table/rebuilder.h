#pragma once

#include "protocol/table/decoder.h"
#include "protocol/table/stand_ins.h"

namespace interpol {

/// Decodes the lost buckets that this node should keep, a few stripes at a time. No round waits
/// for it.
class Rebuilder {
 public:
  Rebuilder(const TableContext& context, const Shard& shard, const StandIns& stand_ins,
            Decoder& decoder)
      : context_(context), shard_(shard), stand_ins_(stand_ins), decoder_(decoder) {}

  /// Says that there may be more to rebuild.
  void restart() { is_done_ = false; }

  /// Asks for the next stripes, once the last ones have come or have been given up.
  void go_on(Round round) {
    const auto is_pending = [&](uint32_t slot) { return decoder_.is_decoding(asked_in_, slot); };
    if (is_done_ || std::ranges::any_of(asked_, is_pending)) return;
    asked_.clear();
    const size_t stripes = stand_ins_.lost_owners().empty() ? 0 : shard_.stripes();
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
    const NodeList& owners = stand_ins_.lost_owners();
    if (!stand_ins_.keeps(context_.slot_of(next_stripe_, owners.front()))) return false;
    const size_t before = asked_.size();
    for (const NodeId owner : owners) {
      const uint32_t slot = context_.slot_of(next_stripe_, owner);
      if (!shard_.has(slot)) asked_.push_back(slot);
    }
    return asked_.size() > before;
  }

  const TableContext& context_;
  const Shard& shard_;
  const StandIns& stand_ins_;
  Decoder& decoder_;
  bool is_done_ = true;
  size_t next_stripe_ = 0;
  RowList asked_;
  Round asked_in_ = 0;
};

}  // namespace interpol
