#include "ledger/evm/drawers.h"

namespace interpol::evm {
namespace {

Key key_of_piece(uint8_t drawer, size_t piece) {
  Key key = first_key_of(Family::kHistory);
  key[1] = drawer;
  store_unaligned(__builtin_bswap32(static_cast<uint32_t>(piece)), &key[2]);
  return key;
}

// A change is its key, and then each of its values with a length. A long length takes several
// bytes.
void pack_value(ByteSpan value, Bytes& out) {
  out.insert(out.end(), value.size() / UINT8_MAX, UINT8_MAX);
  out.push_back(value.size() % UINT8_MAX);
  out.insert(out.end(), value.begin(), value.end());
}

// Takes any bytes. A wrong drawer shows in the root of the state that it leads to.
Bytes unpack_value(ByteSpan& packed) {
  size_t length = 0;
  for (bool goes_on = true; goes_on && !packed.empty(); packed = packed.subspan(1)) {
    length += packed.front();
    goes_on = packed.front() == UINT8_MAX;
  }
  length = std::min({length, packed.size(), kMostValueBytes});
  return owned(std::exchange(packed, packed.subspan(length)).first(length));
}

}  // namespace

KeyRange keys_of_drawer(uint8_t drawer) { return KeyRange::around(key_of_piece(drawer, 0), 4); }

Entries fill_drawer(uint8_t drawer, std::span<const Change> changes, Buckets& buckets) {
  Bytes content;
  Key last{};
  for (const auto& [key, before, after] : changes) {
    if (!is_in_trie(key)) continue;
    pack_key(std::exchange(last, key), key, content);
    pack_value(before, content);
    pack_value(after, content);
  }
  Entries pieces;
  for (size_t start = 0; start < content.size(); start += kMostValueBytes)
    pieces.push_back({key_of_piece(drawer, pieces.size()),
                      owned(ByteSpan(content).subspan(
                          start, std::min(kMostValueBytes, content.size() - start)))});
  const Key first_unused = key_of_piece(drawer, pieces.size());
  for (const EntryView& old : buckets.scan({first_unused, keys_of_drawer(drawer).last}))
    pieces.push_back({old.key, {}});
  return pieces;
}

Entries changes_along(const Route& route, BucketView& buckets) {
  const std::span drawers = std::span(route.drawers).first(route.length);
  for (const uint8_t drawer : drawers) buckets.want(keys_of_drawer(drawer));
  buckets.wait();
  std::map<Key, Bytes> values;
  for (size_t step = 0; step < drawers.size(); ++step) {
    ByteWriter content;
    for (const EntryView& piece : buckets.scan(keys_of_drawer(drawers[step])))
      content.put_raw(piece.value);
    Key key{};
    for (ByteSpan rest = content.bytes(); unpack_key(rest, key) && is_in_trie(key);) {
      Bytes before = unpack_value(rest);
      Bytes after = unpack_value(rest);
      values[key] = std::move(step < route.undone ? before : after);
    }
  }
  Entries changes;
  for (auto& [key, value] : values) changes.push_back({key, std::move(value)});
  return changes;
}

}  // namespace interpol::evm
