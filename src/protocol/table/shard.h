#pragma once

#include <map>

#include "protocol/table/context.h"
#include "protocol/table/journal.h"

namespace interpol {

/// The columns that a node keeps: its own for every stripe, and the buckets of lost shards that it
/// has *adopted*. Adopted buckets can be rebuilt, so they stay in memory.
class Shard {
 public:
  Shard(const TableContext& context, const Journal& journal)
      : context_(context), journal_(journal) {}

  /// Starts again from so many stripes that the storage has, whose columns take `bytes`.
  void restore(size_t stripes, size_t bytes);
  /// Stripes come in order.
  void add_stripe(std::span<const Bytes> buckets);
  /// Applies the journal's last edits, which changed these buckets.
  void follow(const RowList& buckets);

  bool has(uint32_t slot) const { return is_own(slot) || adopted_.contains(slot); }
  /// Returns a column that the node `has`, as it was before a round that the journal has.
  Bytes column(uint32_t slot, Round round) const;

  /// `bucket` is as it was before `round`.
  void adopt(uint32_t slot, Round round, Bytes bucket);
  void release_if(const std::function<bool(uint32_t slot)>& is_needless);

  size_t stripes() const { return stripes_; }
  size_t own_bytes() const { return own_bytes_; }
  size_t size_bytes() const { return own_bytes_ + adopted_bytes_; }

 private:
  bool is_own(uint32_t slot) const { return context_.blocks.owner(slot) == original_; }
  /// Applies the journal's last edits to a column, whose size `total` includes.
  void update(uint32_t slot, Bytes& column, size_t& total) const;

  const TableContext& context_;
  const Journal& journal_;
  /// The first node that has the same columns. A front owns no slot.
  const NodeId original_ = context_.settings.serves(context_.self)
                               ? context_.blocks.original_of(context_.self)
                               : context_.self;
  size_t stripes_ = 0;
  /// Every column is as it is before the journal's round. No own slot is adopted.
  std::map<uint32_t, Bytes> adopted_;
  size_t own_bytes_ = 0;
  size_t adopted_bytes_ = 0;
};

}  // namespace interpol
