#include "ledger/evm/draft.h"

namespace interpol::evm {
namespace {

// The EVM clears an account's storage by removing the first key of it.
bool is_start_of_storage(const Key& key) {
  return family_of(key) == Family::kSlot && path_of(key) == Hash();
}

void sort_once_each(std::vector<Key>& keys) {
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
}

}  // namespace

std::optional<ByteSpan> Draft::find(const Key& key) {
  if (const auto found = entries_.find(key); found != entries_.end()) return found->second;
  const Bytes* bucket = buckets_.fetch_around(key);
  return bucket != nullptr ? std::optional(find_value(*bucket, key)) : std::nullopt;
}

std::optional<ByteSpan> Draft::read(const Key& key) {
  buckets_.note(key, Access::kReads);
  const std::optional<ByteSpan> value = find(key);
  if (!value || !value->empty() || !is_in_trie(key)) return value;
  return buckets_.fetch_around(key) != nullptr ? std::optional(stub_over(key)) : std::nullopt;
}

// Each bucket that reaches under a stub has that stub, or a filler that says so.
ByteSpan Draft::stub_over(const Key& key) {
  const auto hides = [&](const Key& own_key, ByteSpan value) {
    const std::optional<Gap> gap = Gap::in(own_key, value);
    return gap && gap->hides(own_key, key);
  };
  const Bytes& bucket = *buckets_.fetch_around(key);
  for (auto cursor = EntryCursor::in_bucket(bucket); const EntryView* entry = cursor.next();) {
    if (hides(entry->key, entry->value) && !entries_.contains(entry->key)) return entry->value;
  }
  const auto next = stubs_.upper_bound(key);
  if (next == stubs_.begin()) return {};
  const Bytes& nearest = entries_.at(*std::prev(next));
  return hides(*std::prev(next), nearest) ? nearest : ByteSpan();
}

std::vector<EntryView> Draft::scan(const Subtrie& subtrie) {
  const KeyRange range = subtrie.keys();
  const std::vector<EntryView> stored = buckets_.scan(range);
  std::vector<EntryView> merged;
  merged.reserve(stored.size() + 1);
  auto next = stored.begin();
  for (auto own = entries_.lower_bound(range.first);
       own != entries_.end() && own->first <= range.last; ++own) {
    for (; next != stored.end() && next->key <= own->first; ++next) {
      if (next->key != own->first) merged.push_back(*next);
    }
    if (!own->second.empty()) merged.push_back({own->first, own->second});
  }
  merged.insert(merged.end(), next, stored.end());
  return merged;
}

void Draft::want_to_change(const Key& key) {
  if (!is_in_trie(key)) return void(buckets_.fetch_around(key));
  buckets_.want((is_start_of_storage(key) ? Subtrie{key} : upper.unit_of(key)).keys());
  if (family_of(key) == Family::kSlot) want_to_change(Subtrie{key}.account_key());
}

void Draft::want_to_apply(const Entries& changes) {
  for (const auto& [key, value] : changes) {
    const std::optional<ByteSpan> now = is_start_of_storage(key) ? std::nullopt : find(key);
    if (!now || !std::ranges::equal(*now, value)) want_to_change(key);
  }
  // Even with no change, a trie with no upper node is hashed from its entries.
  if (const Subtrie top = upper.unit_of({}); top.depth == 0) buckets_.want(top.keys());
}

void Draft::set(const Key& key, Bytes value, std::vector<Key>& changed) {
  const ByteSpan now = find(key).value();
  buckets_.note(key, std::ranges::equal(now, value) ? Access::kReads : Access::kWrites);
  if (std::ranges::equal(now, value)) return;
  before_.try_emplace(key, now.begin(), now.end());
  put(key, std::move(value));
  changed.push_back(key);
}

void Draft::put(const Key& key, Bytes value) {
  const std::optional<Gap> gap = Gap::in(key, value);
  gap && gap->depth < kPathNibbles ? void(stubs_.insert(key)) : void(stubs_.erase(key));
  entries_[key] = std::move(value);
}

void Draft::assume(const Entries& changes) {
  for (const auto& [key, value] : changes) put(key, value);
}

// A node that is shorter than a hash stands in its parent, and so is no item of a proof.
std::vector<Bytes> Draft::prove(const Key& key) {
  buckets_.want(upper.unit_of(key).keys());
  buckets_.wait();
  const Parts parts = upper.parts_around(key, std::bind_front(&Draft::scan, this));
  if (parts.empty()) return {};
  std::vector<Bytes> nodes =
      evm::prove(parts, 0, Subtrie{key}.kind(), std::array<Hash, 1>{path_of(key)});
  const auto is_inside = [](const Bytes& node) { return node.size() < sizeof(Hash); };
  nodes.erase(std::remove_if(nodes.begin() + 1, nodes.end(), is_inside), nodes.end());
  return nodes;
}

// A reorganisation can bring back a stub over buckets that have split since. `stub_over` would not
// find it from the later ones.
bool Draft::lies_in_one_bucket(const Entry& entry) const {
  const std::optional<Gap> gap = Gap::in(entry.key, entry.value);
  return !gap || buckets_.buckets_in(Subtrie::around(entry.key, gap->depth).keys()).size() == 1;
}

std::optional<Hash> Draft::apply(const Entries& changes) {
  want_to_apply(changes);
  buckets_.wait();
  std::vector<Key> accounts;
  std::vector<Key> others;
  bool is_known = true;
  for (const Entry& entry : changes) {
    const auto& [key, value] = entry;
    is_known &= lies_in_one_bucket(entry);
    if (family_of(key) == Family::kAccount) {
      set(key, with_storage_root(value, storage_root_in(find(key).value())), accounts);
      continue;
    }
    if (is_start_of_storage(key) && value.empty()) {
      buckets_.note(key, Access::kWrites);
      for (const EntryView& slot : scan({key})) set(slot.key, {}, others);
    }
    set(key, value, others);
  }
  const UpperTrie::Scanner scanner = std::bind_front(&Draft::scan, this);
  sort_once_each(others);
  for_each_trie(others, [&](const Subtrie& storage, std::span<const Key> slots) {
    const std::optional<Hash> root = upper.update(storage, slots, scanner);
    const Key account = storage.account_key();
    is_known &= root.has_value();
    set(account,
        with_storage_root(find(account).value(), root == empty_root() ? std::nullopt : root),
        accounts);
  });
  sort_once_each(accounts);
  const std::optional<Hash> root = upper.update({}, accounts, scanner);
  return is_known ? root : std::nullopt;
}

std::vector<Change> Draft::take_changes() {
  std::vector<Change> changes;
  for (auto& [key, before] : std::exchange(before_, {}))
    changes.push_back({key, std::move(before), entries_.at(key)});
  return changes;
}

Entries Draft::entries() const {
  Entries all;
  for (const auto& [key, value] : entries_) all.push_back({key, value});
  return all;
}

}  // namespace interpol::evm
