#include "ledger/evm/directory.h"

#include "ledger/evm/bucket.h"

namespace interpol::evm {

bool Directory::add(const Key& fence) {
  const size_t bucket = size();
  holds_code_.push_back(family_of(fence) >= Family::kCode);
  if (bucket >= opening_buckets_) {
    later_.emplace(fence, bucket);
    later_fences_.push_back(fence);
    return true;
  }
  if (!batch_.emplace(fence, bucket % kBatch).second) return false;
  return (size() % kBatch != 0 && size() != opening_buckets_) || end_batch();
}

bool Directory::end_batch() {
  const Key& first = batch_.begin()->first;
  if (in_batch_.empty() ? first != Key() : first <= last_fence_) return false;
  runs_.reserve(divide_up(opening_buckets_, kRunLength));
  in_batch_.reserve(opening_buckets_);
  for (const auto& [fence, number] : std::exchange(batch_, {})) {
    in_batch_.size() % kRunLength == 0 ? runs_.push_back({fence, packed_.size()})
                                       : pack_key(last_fence_, fence, packed_);
    in_batch_.push_back(number);
    last_fence_ = fence;
  }
  if (size() == opening_buckets_) packed_.shrink_to_fit();
  return true;
}

Key Directory::fence_of(uint32_t bucket) const {
  if (bucket >= opening_buckets_) return later_fences_.at(bucket - opening_buckets_);
  size_t rank = bucket - bucket % kBatch;
  while (bucket_at(rank) != bucket) ++rank;
  auto [fence, start] = runs_[rank / kRunLength];
  ByteSpan rest = ByteSpan(packed_).subspan(start);
  for (size_t i = 0; i < rank % kRunLength; ++i) unpack_key(rest, fence);
  return fence;
}

Directory::Place Directory::opening_place_of(const Key& key) const {
  const auto run = std::ranges::upper_bound(runs_, key, {}, &Run::first) - 1;
  Place place{static_cast<size_t>(run - runs_.begin()) * kRunLength, run->first};
  const size_t last = std::min(place.rank + kRunLength, opening_buckets_) - 1;
  ByteSpan rest = ByteSpan(packed_).subspan(run->start);
  for (Key next = place.fence; place.rank < last && unpack_key(rest, next) && next <= key;)
    place = {place.rank + 1, next};
  return place;
}

uint32_t Directory::bucket_of(const Key& key) const {
  const auto [rank, fence] = opening_place_of(key);
  const auto later = later_.upper_bound(key);
  return later != later_.begin() && std::prev(later)->first > fence ? std::prev(later)->second
                                                                    : bucket_at(rank);
}

std::vector<uint32_t> Directory::buckets_in(const KeyRange& range, size_t size) const {
  const auto [first, fence] = opening_place_of(range.first);
  auto later = later_.upper_bound(range.first);
  auto start = std::make_reverse_iterator(later);
  while (start != later_.rend() && start->first > fence && start->second >= size) ++start;
  const bool starts_later = start != later_.rend() && start->first > fence;
  std::vector<uint32_t> buckets{starts_later ? start->second : bucket_at(first)};
  for (size_t rank = first + 1, last = opening_place_of(range.last).rank; rank <= last; ++rank)
    buckets.push_back(bucket_at(rank));
  for (; later != later_.end() && later->first <= range.last; ++later) {
    if (later->second < size) buckets.push_back(later->second);
  }
  return buckets;
}

size_t Directory::size_bytes() const {
  // A node of a map has three pointers and a colour.
  return runs_.size() * sizeof(Run) + packed_.size() + in_batch_.size() +
         later_.size() * (2 * sizeof(Key) + 5 * sizeof(void*));
}

}  // namespace interpol::evm
