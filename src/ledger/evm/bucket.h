#pragma once

#include "evm/library.h"
#include "field/field.h"

// A bucket has the entries whose keys are at least its *fence*, and below the next fence. Packed,
// it is the length of the fence, the fence without the zeros at its end, and then for each entry
// the length of its value, its key and its value.
namespace interpol::evm {

struct EntryView {
  Key key;
  ByteSpan value;
};

constexpr size_t packed_bytes(size_t value_bytes) {
  return (value_bytes < 0x80 ? 1 : 2) + sizeof(Key) + value_bytes;
}

Key fence_of(ByteSpan packed);
ByteSpan past_fence(ByteSpan packed);

void pack_entry(const EntryView& entry, Bytes& out);
/// Moves `packed` past the entry. Empty at its end, or at what is no entry.
std::optional<EntryView> next_entry(ByteSpan& packed);

struct Bucket {
  /// Takes any bytes, since a baseline with no keys believes what it is sent. The entries point
  /// into them.
  static Bucket unpack(ByteSpan packed);
  void pack(Bytes& out) const;
  Bytes packed() const {
    Bytes out;
    pack(out);
    return out;
  }

  size_t entry_bytes() const;
  /// An entry stays where it is, so that a change of its value changes little else.
  void set(const Entry& entry);
  /// Into buckets of about `target_bytes`, in the order of their fences. The first keeps this
  /// one's.
  std::vector<Bucket> split(size_t target_bytes) &&;

  Key fence{};
  std::vector<EntryView> entries = {};
};

/// Empty if the bucket has no such entry.
ByteSpan find_value(ByteSpan packed, const Key& key);

/// The key with the most zeros at its end that is above `low`, and not above `high`.
Key fence_between(const Key& low, const Key& high);

/// Whether a bucket that has `bytes` is nearer to its target without one more entry.
constexpr bool is_full(size_t bytes, size_t next_value_bytes, size_t target_bytes) {
  return bytes > 0 && 2 * bytes + packed_bytes(next_value_bytes) > 2 * target_bytes;
}

/// Writes bytes as elements, with as many in each as cannot pass the field's order.
class ColumnCodec {
 public:
  explicit ColumnCodec(const Field& field);

  size_t elements_for(size_t bytes) const { return divide_up(bytes, payload_); }
  Bytes to_column(ByteSpan packed) const;
  /// A column has lost the zeros at its end, so the last entry gets them back.
  Bytes to_packed(ByteSpan column) const;

 private:
  size_t element_bytes_;
  size_t payload_;
};

}  // namespace interpol::evm
