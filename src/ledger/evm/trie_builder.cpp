#include "ledger/evm/trie_builder.h"

namespace interpol::evm {
namespace {

constexpr size_t kBatchKeys = 8192;

Key key_before(Key key) {
  for (auto byte = key.rbegin(); byte != key.rend() && (*byte)-- == 0; ++byte) {
  }
  return key;
}

}  // namespace

TrieBuilder::TrieBuilder(Storage& storage, size_t unit_leaves, RootVisitor visit_root)
    : storage_(storage), unit_leaves_(unit_leaves), visit_root_(std::move(visit_root)) {
  missing_[{}] = key_before(first_key_of(Family::kEnd));
}

// Takes the bucket's range out of what is missing. False if it was not missing.
bool TrieBuilder::take_range(const Bucket& bucket) {
  const auto next = missing_.upper_bound(bucket.fence);
  if (next == missing_.begin() || bucket.end <= bucket.fence) return false;
  const auto [first, last] = *std::prev(next);
  if (key_before(bucket.end) > last) return false;
  missing_.erase(first);
  changed_.insert(changed_.end(), {first, last});
  if (first < bucket.fence) changed_.push_back(missing_[first] = key_before(bucket.fence));
  if (bucket.end <= last) {
    missing_[bucket.end] = last;
    changed_.push_back(bucket.end);
  }
  return true;
}

void TrieBuilder::add(ByteSpan packed_bucket) {
  const Bucket bucket = Bucket::unpack(buckets_.emplace_back(owned(packed_bucket)));
  is_sound_ &= take_range(bucket);
  for (const EntryView& entry : bucket.entries) {
    is_sound_ &= bucket.fence <= entry.key && entry.key < bucket.end;
    if (!is_in_trie(entry.key)) continue;
    entries_.push_back(entry);
    changed_.push_back(entry.key);
    if (family_of(entry.key) != Family::kAccount) continue;
    // An account under any other key would count for the root, and never be read.
    is_sound_ &= entry.key == with_path({}, path_of(entry.key));
    if (const auto root = storage_root_in(entry.value); root && visit_root_)
      visit_root_(entry.key, *root);
  }
  if (changed_.size() >= kBatchKeys) hash_batch();
}

std::vector<EntryView> TrieBuilder::scan(const Subtrie& subtrie) const {
  const KeyRange range = subtrie.keys();
  std::vector<EntryView> found(std::ranges::lower_bound(entries_, range.first, {}, &EntryView::key),
                               std::ranges::upper_bound(entries_, range.last, {}, &EntryView::key));
  auto hole = missing_.upper_bound(range.first);
  if (hole != missing_.begin()) --hole;
  for (; hole != missing_.end() && hole->first <= range.last; ++hole) {
    for (const Key& end : {hole->first, hole->second}) {
      if (range.has(end))
        found.insert(std::ranges::lower_bound(found, end, {}, &EntryView::key),
                     {end, heavy_filler_});
    }
  }
  return found;
}

bool TrieBuilder::is_whole(const Subtrie& trie) const {
  const auto next = missing_.upper_bound(trie.keys().last);
  return next == missing_.begin() || std::prev(next)->second < trie.first;
}

void TrieBuilder::hash_batch() {
  if (!std::ranges::is_sorted(entries_, {}, &EntryView::key))
    std::ranges::sort(entries_, {}, &EntryView::key);
  std::ranges::sort(changed_);
  is_sound_ &= std::ranges::adjacent_find(entries_, {}, &EntryView::key) == entries_.end();
  UpperTrie upper(storage_, unit_leaves_);
  for_each_trie(changed_, [&](const Subtrie& trie, std::span<const Key> keys) {
    const std::optional<Hash> root =
        upper.update(trie, keys, std::bind_front(&TrieBuilder::scan, this));
    if (!is_whole(trie)) return;
    is_sound_ &= root.has_value();
    if (trie.kind() == TrieKind::kAccounts) {
      root_ = root;
    } else if (root && root != empty_root() && visit_root_) {
      visit_root_(trie.account_key(), *root);
    }
  });
  stored_bytes += std::move(upper).commit(storage_);
  buckets_.clear();
  entries_.clear();
  changed_.clear();
}

std::optional<Hash> TrieBuilder::finish() {
  hash_batch();
  return is_sound_ && missing_.empty() ? root_ : std::nullopt;
}

}  // namespace interpol::evm
