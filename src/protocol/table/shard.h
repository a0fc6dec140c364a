#pragma once

#include <map>
#include "protocol/table/journal.h"

namespace interpol {

/// The columns that a node keeps: its own for every stripe, and buckets of lost shards that it has
/// *adopted*.
class Shard {
 public:
  Shard(const Field& field, const Blocks& blocks, NodeId self, const Journal& journal)
      : field_(field),
        blocks_(blocks),
        self_(blocks.original_of(self)),
        has_own_(self < blocks.nodes),
        journal_(journal) {}

  uint32_t own_slot(uint32_t stripe) const {
    return static_cast<uint32_t>(stripe * blocks_.nodes + self_);
  }
  /// Stripes come in order.
  void add_stripe(std::span<const Bytes> buckets);
  /// Null if the node does not have it.
  const Bytes* find(uint32_t slot) const;
  /// Columns that it has, as they were before a round that the journal has. It is not signed.
  Share share_before(const Table& table, Round round, std::span<const uint32_t> slots) const;
  /// Its own columns alone. Those that it has adopted can be rebuilt.
  void save(ByteWriter& checkpoint) const;
  void load(size_t stripes, ByteReader& checkpoint);
  /// Called after `edits` have gone into the journal.
  void follow(const RowList& buckets);

  /// `bucket` is as it was before `round`.
  void adopt(uint32_t slot, Round round, Bytes bucket);
  template <class Predicate>
  void release_if(const Predicate& is_needless) {
    std::erase_if(adopted_, [&](const auto& entry) {
      const bool goes = is_needless(entry.first);
      if (goes) bytes_ -= size_of(entry.second);
      return goes;
    });
  }

  size_t size_bytes() const { return bytes_; }

 private:
  static size_t size_of(const Bytes& column) { return sizeof(Bytes) + column.capacity(); }
  void update(uint32_t slot, Bytes& column);

  const Field& field_;
  Blocks blocks_;
  NodeId self_;
  /// A node that serves nothing keeps nothing.
  bool has_own_;
  const Journal& journal_;
  /// All are as they are before the journal's round, and take `bytes_`. No slot is in both.
  std::vector<Bytes> own_;
  std::map<uint32_t, Bytes> adopted_;
  size_t bytes_ = 0;
};

}  // namespace interpol
