#pragma once

#include <optional>

#include "evm/entry.h"
#include "field/field.h"

// A bucket has the entries whose keys are at least its *fence*, and below its *end*. Packed, it is
// the fence, the end, and then for each entry the length of its value, its key and its value.
// Neighbouring keys start alike, so each key is packed as its difference from the key before it.
namespace interpol::evm {

/// Appends how many bytes `key` shares with `before`, how many follow up to the zeros at its end,
/// and those bytes.
void pack_key(const Key& before, const Key& key, Bytes& out);
/// Turns the key before into the next one, and moves `packed` past it. False at what is no key.
bool unpack_key(ByteSpan& packed, Key& key);

void pack_entry(const Key& before, const EntryView& entry, Bytes& out);
size_t packed_bytes(const Key& before, const EntryView& entry);
constexpr size_t kMostKeyBytes = 2 + sizeof(Key);
constexpr size_t kMostEntryBytes = 2 + kMostKeyBytes + kMostValueBytes;

/// Goes through packed entries. It takes any bytes, since a baseline with no keys believes what it
/// is sent.
class EntryCursor {
 public:
  explicit EntryCursor(ByteSpan entries, const Key& before = {})
      : rest_(entries), entry_{before, {}} {}
  static EntryCursor in_bucket(ByteSpan packed);

  /// Null at the end, or at what is no entry. The value points into the packed bytes.
  const EntryView* next();

 private:
  ByteSpan rest_;
  EntryView entry_;
};

struct Bucket {
  /// The entries point into the packed bytes.
  static Bucket unpack(ByteSpan packed);
  Bytes packed() const;

  /// An entry stays where it is and a new one goes last, so that a change alters little else. No
  /// key may come twice.
  void set(std::span<const EntryView> changes);
  /// Into buckets of about `target_bytes`, in the order of their fences. The first keeps this
  /// one's.
  std::vector<Bucket> split(size_t target_bytes) &&;

  Key fence{};
  Key end = first_key_of(Family::kEnd);
  std::vector<EntryView> entries = {};
};

Key fence_of(ByteSpan packed);
/// Empty if the bucket has no such entry.
ByteSpan find_value(ByteSpan packed, const Key& key);

/// The key with the most zeros at its end that is above `low`, and not above `high`.
Key fence_between(const Key& low, const Key& high);

/// Whether a bucket whose entries take `bytes` is nearer to its target without the next entry.
constexpr bool is_full(size_t bytes, size_t next_bytes, size_t target_bytes) {
  return bytes > 0 && 2 * bytes + next_bytes > 2 * target_bytes;
}

/// Writes a packed bucket as elements, with as many bytes in each as cannot pass the field's order.
class ColumnCodec {
 public:
  explicit ColumnCodec(const Field& field);

  size_t elements_for(size_t bytes) const { return divide_up(bytes + 1, payload_); }
  /// A column loses the zeros at its end, so a byte that starts no entry is put after the last one.
  Bytes to_column(ByteSpan packed) const;
  Bytes to_packed(ByteSpan column) const;

 private:
  size_t element_bytes_;
  size_t payload_;
};

}  // namespace interpol::evm
