#include "protocol/table/shard.h"

#include <algorithm>
#include "support/invariant.h"

namespace interpol {

void Shard::add_stripe(std::span<const Bytes> buckets) {
  if (!has_own_) return;
  if (!blocks_.is_parity(self_)) {
    own_.push_back(buckets[self_]);
  } else {
    const size_t longest = std::ranges::max_element(buckets, {}, &Bytes::size)->size();
    Matrix stripe = field_.zeros(buckets.size(), longest / field_.element_bytes());
    for (size_t shard = 0; shard < buckets.size(); ++shard)
      std::ranges::copy(buckets[shard], stripe.row(shard).data);
    own_.push_back(trimmed(field_.product(journal_.weights(self_), stripe)));
  }
  bytes_ += size_of(own_.back());
}

const Bytes* Shard::find(uint32_t slot) const {
  if (has_own_ && blocks_.owner(slot) == self_) return &own_[slot / blocks_.nodes];
  const auto found = adopted_.find(slot);
  return found == adopted_.end() ? nullptr : &found->second;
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
