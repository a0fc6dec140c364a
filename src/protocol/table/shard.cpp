#include "protocol/table/shard.h"

#include <algorithm>
#include "support/invariant.h"

namespace interpol {

void Shard::add_stripe(std::span<const Bytes> buckets) {
  if (!has_own_) return;
  if (!blocks_.is_parity(self_)) {
    own_.push_back(buckets[self_]);
  } else {
    const Matrix stripe =
        side_by_side(field_, std::vector<ByteSpan>(buckets.begin(), buckets.end()));
    own_.push_back(trimmed(field_.product(journal_.weights(self_), stripe)));
  }
  bytes_ += size_of(own_.back());
}

const Bytes* Shard::find(uint32_t slot) const {
  if (has_own_ && blocks_.owner(slot) == self_) return &own_[slot / blocks_.nodes];
  const auto found = adopted_.find(slot);
  return found == adopted_.end() ? nullptr : &found->second;
}

Share Shard::share_before(const Table& table, Round round, std::span<const uint32_t> slots) const {
  std::vector<Bytes> then(slots.size());
  Columns columns;
  for (size_t i = 0; i < slots.size(); ++i) {
    then[i] = *find(slots[i]);
    journal_.carry(slots[i], journal_.round(), round, then[i]);
    columns.push_back({slots[i], view_of(field_, then[i])});
  }
  return share_of(field_, table, round, columns);
}

void Shard::save(ByteWriter& checkpoint) const {
  for (const Bytes& column : own_) checkpoint.put_sized(column);
}

void Shard::load(size_t stripes, ByteReader& checkpoint) {
  for (size_t stripe = 0; has_own_ && stripe < stripes; ++stripe) {
    const ByteSpan column = checkpoint.get_sized();
    bytes_ += size_of(own_.emplace_back(column.begin(), column.end()));
  }
}

void Shard::update(uint32_t slot, Bytes& column) {
  invariant(bytes_ >= size_of(column), "every column that is kept is counted");
  bytes_ -= size_of(column);
  journal_.carry(slot, journal_.round() - 1, journal_.round(), column);
  bytes_ += size_of(column);
}

void Shard::follow(const RowList& buckets) {
  const size_t shards = blocks_.data_blocks;
  for (size_t i = 0; i < buckets.size() && has_own_; ++i) {
    const auto stripe = static_cast<uint32_t>(buckets[i] / shards);
    if (i > 0 && buckets[i - 1] / shards == stripe) continue;
    update(own_slot(stripe), own_[stripe]);
    for (auto entry = adopted_.lower_bound(stripe * blocks_.nodes);
         entry != adopted_.end() && entry->first / blocks_.nodes == stripe; ++entry)
      update(entry->first, entry->second);
  }
}

void Shard::adopt(uint32_t slot, Round round, Bytes bucket) {
  if (find(slot) != nullptr) return;
  journal_.carry(slot, round, journal_.round(), bucket);
  bytes_ += size_of(adopted_[slot] = std::move(bucket));
}

}  // namespace interpol
