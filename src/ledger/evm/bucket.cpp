#include "ledger/evm/bucket.h"

#include <bit>

namespace interpol::evm {
namespace {

// A value's length takes two bytes from this on, and the first of them has this bit.
constexpr size_t kLongValue = 0x80;
constexpr uint8_t kEndMark = 0xff;

// Returns how many bytes two keys share, and how many more of `key` are to be written.
std::pair<size_t, size_t> difference(const Key& before, const Key& key) {
  const auto word = [](const Key& from, size_t start) {
    return load_unaligned<uint64_t>(&from.at(start));
  };
  size_t length = sizeof key;
  while (length >= 8 && word(key, length - 8) == 0) length -= 8;
  while (length > 0 && key.at(length - 1) == 0) --length;
  size_t shared = 0;
  while (shared + 8 <= length && word(before, shared) == word(key, shared)) shared += 8;
  while (shared < length && before.at(shared) == key.at(shared)) ++shared;
  return {shared, length - shared};
}

}  // namespace

void pack_key(const Key& before, const Key& key, Bytes& out) {
  const auto [shared, more] = difference(before, key);
  out.push_back(static_cast<uint8_t>(shared));
  out.push_back(static_cast<uint8_t>(more));
  out.insert(out.end(), key.data() + shared, key.data() + shared + more);
}

bool unpack_key(ByteSpan& packed, Key& key) {
  if (packed.size() < 2) return false;
  const size_t shared = packed[0];
  const size_t more = packed[1];
  if (shared + more > sizeof key || 2 + more > packed.size()) return false;
  std::fill(std::copy_n(packed.data() + 2, more, key.data() + shared), key.end(), 0);
  packed = packed.subspan(2 + more);
  return true;
}

void pack_entry(const Key& before, const EntryView& entry, Bytes& out) {
  const size_t length = entry.value.size();
  if (length >= kLongValue) out.push_back(static_cast<uint8_t>(kLongValue | length >> 8));
  out.push_back(static_cast<uint8_t>(length));
  pack_key(before, entry.key, out);
  out.insert(out.end(), entry.value.begin(), entry.value.end());
}

size_t packed_bytes(const Key& before, const EntryView& entry) {
  const size_t length = entry.value.size();
  return (length < kLongValue ? 3 : 4) + difference(before, entry.key).second + length;
}

EntryCursor EntryCursor::in_bucket(ByteSpan packed) {
  Key fence{};
  Key end{};
  const bool has_heading = unpack_key(packed, fence) && unpack_key(packed, end);
  return EntryCursor(has_heading ? packed : ByteSpan(), fence);
}

const EntryView* EntryCursor::next() {
  if (rest_.size() < 2) return nullptr;
  const bool is_long = rest_[0] >= kLongValue;
  const size_t length = is_long ? (rest_[0] - kLongValue) << 8 | rest_[1] : rest_[0];
  ByteSpan rest = rest_.subspan(is_long ? 2 : 1);
  if (length == 0 || length > kMostValueBytes || !unpack_key(rest, entry_.key) ||
      length > rest.size())
    return nullptr;
  entry_.value = rest.first(length);
  rest_ = rest.subspan(length);
  return &entry_;
}

Bucket Bucket::unpack(ByteSpan packed) {
  Bucket bucket;
  ByteSpan heading = packed;
  unpack_key(heading, bucket.fence);
  unpack_key(heading, bucket.end = bucket.fence);
  constexpr size_t kUsualEntryBytes = 32;
  bucket.entries.reserve(packed.size() / kUsualEntryBytes + 1);
  for (auto cursor = EntryCursor::in_bucket(packed); const EntryView* entry = cursor.next();)
    bucket.entries.push_back(*entry);
  return bucket;
}

Bytes Bucket::packed() const {
  size_t most_bytes = 2 * kMostKeyBytes;
  for (const EntryView& entry : entries) most_bytes += 2 + kMostKeyBytes + entry.value.size();
  Bytes out;
  out.reserve(most_bytes);
  pack_key({}, fence, out);
  pack_key(fence, end, out);
  const Key* before = &fence;
  for (const EntryView& entry : entries) pack_entry(*std::exchange(before, &entry.key), entry, out);
  return out;
}

// Only the old entries are searched, since any number of new ones may come to one bucket.
void Bucket::set(std::span<const EntryView> changes) {
  const size_t old_count = entries.size();
  for (const EntryView& change : changes) {
    const std::span old = std::span(entries).first(old_count);
    const auto found = std::ranges::find(old, change.key, &EntryView::key);
    found != old.end() ? void(*found = change) : entries.push_back(change);
  }
  std::erase_if(entries, [](const EntryView& entry) { return entry.value.empty(); });
}

std::vector<Bucket> Bucket::split(size_t target_bytes) && {
  std::ranges::sort(entries, {}, &EntryView::key);
  const auto bytes_of_entry = [&](size_t i) {
    return packed_bytes(i > 0 ? entries[i - 1].key : fence, entries[i]);
  };
  size_t all_bytes = 0;
  for (size_t i = 0; i < entries.size(); ++i) all_bytes += bytes_of_entry(i);
  const size_t even_bytes = all_bytes / std::max<size_t>(2, all_bytes / target_bytes);
  std::vector<Bucket> parts{{fence, end}};
  for (size_t i = 0, bytes = 0; i < entries.size(); ++i) {
    if (is_full(bytes, bytes_of_entry(i), even_bytes)) {
      parts.back().end = fence_between(entries[i - 1].key, entries[i].key);
      parts.push_back({parts.back().end, end});
      bytes = 0;
    }
    parts.back().entries.push_back(entries[i]);
    bytes += bytes_of_entry(i);
  }
  return parts;
}

Key fence_of(ByteSpan packed) {
  Key fence{};
  unpack_key(packed, fence);
  return fence;
}

ByteSpan find_value(ByteSpan packed, const Key& key) {
  for (auto cursor = EntryCursor::in_bucket(packed); const EntryView* entry = cursor.next();) {
    if (entry->key == key) return entry->value;
  }
  return {};
}

Key fence_between(const Key& low, const Key& high) {
  const auto common = std::ranges::mismatch(low, high).in2 - high.begin();
  Key fence{};
  std::copy_n(high.begin(), std::min<size_t>(common + 1, high.size()), fence.begin());
  return fence;
}

ColumnCodec::ColumnCodec(const Field& field)
    : element_bytes_(field.element_bytes()),
      payload_((field.info().bits - (field.info().is_prime ? 1 : 0)) / 8) {}

Bytes ColumnCodec::to_column(ByteSpan packed) const {
  if (packed.empty()) return {};
  Bytes column(elements_for(packed.size()) * element_bytes_);
  const size_t step = payload_ == element_bytes_ ? packed.size() : payload_;
  for (size_t done = 0, place = 0; done < packed.size(); done += step, place += element_bytes_)
    std::memcpy(&column[place], &packed[done], std::min(step, packed.size() - done));
  column[packed.size() / payload_ * element_bytes_ + packed.size() % payload_] = kEndMark;
  return column;
}

Bytes ColumnCodec::to_packed(ByteSpan column) const {
  Bytes packed(column.size() / element_bytes_ * payload_);
  const size_t step = payload_ == element_bytes_ ? packed.size() : payload_;
  for (size_t done = 0, place = 0; done < packed.size(); done += step, place += element_bytes_)
    std::memcpy(&packed[done], &column[place], step);
  while (!packed.empty() && packed.back() == 0) packed.pop_back();
  if (!packed.empty()) packed.pop_back();
  return packed;
}

}  // namespace interpol::evm
