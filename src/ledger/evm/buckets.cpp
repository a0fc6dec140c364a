#include "ledger/evm/buckets.h"

#include "support/invariant.h"

namespace interpol::evm {

void BucketView::want(const KeyRange& range) {
  for (const uint32_t bucket : buckets_in(range)) fetch(bucket);
}

std::vector<EntryView> BucketView::scan(const KeyRange& range) {
  std::vector<uint32_t> buckets = buckets_in(range);
  std::vector<EntryView> entries;
  for (const uint32_t bucket : buckets) {
    const Bytes* packed = fetch(bucket);
    invariant(packed != nullptr, "a range is scanned only once it is at hand");
    for (auto cursor = EntryCursor::in_bucket(*packed); const EntryView* entry = cursor.next();) {
      if (range.has(entry->key)) entries.push_back(*entry);
    }
  }
  if (!std::ranges::is_sorted(entries, {}, &EntryView::key))
    std::ranges::sort(entries, {}, &EntryView::key);
  return entries;
}

// A bucket grows only when it is at hand, so splitting it needs nothing more from any peer.
std::map<uint32_t, Bytes> Buckets::rewrite(const Entries& changes) {
  std::map<uint32_t, std::vector<EntryView>> by_bucket;
  for (const auto& [key, value] : changes)
    by_bucket[directory_.bucket_of(key)].push_back({key, value});
  std::map<uint32_t, Bytes> rewritten;
  for (const auto& [number, own] : by_bucket) {
    const Bytes* packed = fetch(number);
    invariant(packed != nullptr, "a block changes only buckets that are at hand");
    Bucket bucket = Bucket::unpack(*packed);
    bucket.set(own);
    if ((rewritten[number] = bucket.packed()).size() <= sizes_.split_bytes()) continue;
    const std::vector<Bucket> parts = std::move(bucket).split(sizes_.target_bytes);
    rewritten[number] = parts.front().packed();
    for (const Bucket& part : std::span(parts).subspan(1)) {
      rewritten[static_cast<uint32_t>(directory_.size())] = part.packed();
      directory_.add(part.fence);
    }
  }
  return rewritten;
}

}  // namespace interpol::evm
