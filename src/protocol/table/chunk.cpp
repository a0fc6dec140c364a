#include "protocol/table/chunk.h"

#include "support/invariant.h"

namespace interpol {

RowList Chunk::expect(NodeId peer, NodeId shard) {
  const Part& part = gathering_[{shard, peer}];
  RowList slots;
  for (size_t index = 0; index < stripes_; ++index) {
    if (!part.contains(index)) slots.push_back(context_.slot_of(first_ + index, shard));
  }
  return slots;
}

bool Chunk::take(NodeId peer, const Columns& columns) {
  for (const auto& [slot, values] : columns) {
    const size_t index = context_.stripe_of(slot) - first_;
    const NodeId shard = context_.blocks.owner(slot);
    const auto part = gathering_.find({shard, peer});
    if (index >= stripes_ || part == gathering_.end()) continue;
    part->second.emplace(index, trimmed(values));
    if (part->second.size() == stripes_ &&
        !settle(shard, std::move(gathering_.extract(part).mapped())))
      return false;
  }
  return true;
}

// Returns false if the part is not the one that the manifest names.
bool Chunk::settle(NodeId shard, Part part) {
  BucketSum sum;
  for (const auto& [index, bucket] : part)
    sum.add(static_cast<uint32_t>((first_ + index) * digests_.size() + shard), bucket);
  if (sum.digest() != digests_[shard]) return false;
  sums_[shard] = sum;
  parts_[shard] = std::move(part);
  std::erase(missing_, shard);
  std::erase_if(gathering_, [&](const auto& entry) { return entry.first.first == shard; });
  return true;
}

std::vector<Bytes> Chunk::take_stripe(size_t index) {
  invariant(missing_.empty(), "only what has been checked leaves a chunk");
  std::vector<Bytes> buckets;
  for (Part& part : parts_) buckets.push_back(std::move(part.at(index)));
  return buckets;
}

}  // namespace interpol
