#include "ledger/evm/bucket.h"

#include <algorithm>

namespace interpol::evm {
namespace {

// Of the entry that starts here, even if it is cut short.
size_t value_length(ByteSpan packed) {
  if (packed.empty() || packed[0] < 0x80) return packed.empty() ? 0 : packed[0];
  const size_t length = (packed[0] - 0x80U) << 8 | (packed.size() > 1 ? packed[1] : 0U);
  return length >= 0x80 && length <= kMostValueBytes ? length : 0;
}

}  // namespace

ByteSpan past_fence(ByteSpan packed) {
  return packed.empty() ? packed : packed.subspan(std::min<size_t>(packed.size(), 1 + packed[0]));
}

Key fence_of(ByteSpan packed) {
  Key fence{};
  if (!packed.empty())
    std::copy_n(packed.begin() + 1,
                std::min(sizeof fence, packed.size() - past_fence(packed).size() - 1),
                fence.begin());
  return fence;
}

void pack_entry(const EntryView& entry, Bytes& out) {
  const size_t length = entry.value.size();
  if (length >= 0x80) out.push_back(static_cast<uint8_t>(0x80 | length >> 8));
  out.push_back(static_cast<uint8_t>(length));
  out.insert(out.end(), entry.key.begin(), entry.key.end());
  out.insert(out.end(), entry.value.begin(), entry.value.end());
}

std::optional<EntryView> next_entry(ByteSpan& packed) {
  const size_t length = value_length(packed);
  const size_t size = packed_bytes(length);
  if (length == 0 || size > packed.size()) return std::nullopt;
  const ByteSpan value = packed.subspan(size - length, length);
  packed = packed.subspan(size);
  return EntryView{load_unaligned<Key>(value.data() - sizeof(Key)), value};
}

Bucket Bucket::unpack(ByteSpan packed) {
  Bucket bucket{fence_of(packed)};
  ByteSpan rest = past_fence(packed);
  while (const std::optional<EntryView> entry = next_entry(rest)) bucket.entries.push_back(*entry);
  return bucket;
}

void Bucket::pack(Bytes& out) const {
  size_t length = fence.size();
  while (length > 0 && fence.at(length - 1) == 0) --length;
  out.push_back(static_cast<uint8_t>(length));
  std::copy_n(fence.begin(), length, std::back_inserter(out));
  for (const EntryView& entry : entries) pack_entry(entry, out);
}

size_t Bucket::entry_bytes() const {
  size_t bytes = 0;
  for (const EntryView& entry : entries) bytes += packed_bytes(entry.value.size());
  return bytes;
}

void Bucket::set(const Entry& entry) {
  const auto found = std::ranges::find(entries, entry.key, &EntryView::key);
  if (found == entries.end()) {
    if (!entry.value.empty()) entries.push_back({entry.key, entry.value});
  } else if (entry.value.empty()) {
    *found = entries.back();
    entries.pop_back();
  } else {
    found->value = entry.value;
  }
}

std::vector<Bucket> Bucket::split(size_t target_bytes) && {
  std::ranges::sort(entries, {}, &EntryView::key);
  const size_t even_bytes = entry_bytes() / std::max<size_t>(2, entry_bytes() / target_bytes);
  std::vector<Bucket> parts{{fence}};
  size_t bytes = 0;
  for (const EntryView& entry : entries) {
    if (is_full(bytes, entry.value.size(), even_bytes)) {
      parts.push_back({fence_between(parts.back().entries.back().key, entry.key)});
      bytes = 0;
    }
    parts.back().entries.push_back(entry);
    bytes += packed_bytes(entry.value.size());
  }
  return parts;
}

ByteSpan find_value(ByteSpan packed, const Key& key) {
  ByteSpan rest = past_fence(packed);
  while (const std::optional<EntryView> entry = next_entry(rest)) {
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
  Bytes column(elements_for(packed.size()) * element_bytes_);
  const size_t step = payload_ == element_bytes_ ? packed.size() : payload_;
  for (size_t done = 0; done < packed.size(); done += step)
    std::memcpy(&column[done / payload_ * element_bytes_], &packed[done],
                std::min(step, packed.size() - done));
  return column;
}

Bytes ColumnCodec::to_packed(ByteSpan column) const {
  Bytes packed(column.size() / element_bytes_ * payload_);
  const size_t step = payload_ == element_bytes_ ? packed.size() : payload_;
  for (size_t done = 0; done < packed.size(); done += step)
    std::memcpy(&packed[done], &column[done / payload_ * element_bytes_], step);
  ByteSpan rest = past_fence(packed);
  while (next_entry(rest)) {
  }
  if (const size_t length = value_length(rest); length > 0)
    packed.resize(packed.size() - rest.size() + packed_bytes(length));
  return packed;
}

}  // namespace interpol::evm
