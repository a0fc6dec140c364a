#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <type_traits>
#include <vector>

#include "support/error.h"

namespace interpol {

static_assert(std::endian::native == std::endian::little,
              "elements are stored, sent and computed on in one little-endian form");

using Bytes = std::vector<uint8_t>;
using ByteSpan = std::span<const uint8_t>;

inline ByteSpan as_bytes(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(ByteSpan bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline Bytes owned(ByteSpan bytes) { return {bytes.begin(), bytes.end()}; }

template <class T>
ByteSpan bytes_of(std::span<T> values) {
  static_assert(std::has_unique_object_representations_v<T>);
  return {reinterpret_cast<const uint8_t*>(values.data()), values.size_bytes()};
}

template <class T>
T load_unaligned(const uint8_t* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
void store_unaligned(T value, uint8_t* to) {
  std::memcpy(to, &value, sizeof value);
}

constexpr size_t divide_up(size_t count, size_t parts) { return (count + parts - 1) / parts; }

/// Builds a message or a file from little-endian integers and byte strings.
class ByteWriter {
 public:
  template <class T>
  ByteWriter& put(const T& value) {
    static_assert(std::has_unique_object_representations_v<T>);
    return put_raw({reinterpret_cast<const uint8_t*>(&value), sizeof value});
  }

  ByteWriter& put_raw(ByteSpan bytes) {
    if (!bytes.empty()) std::memcpy(extend(bytes.size()), bytes.data(), bytes.size());
    return *this;
  }

  /// Adds so many zeros, and returns where they start.
  uint8_t* extend(size_t count) {
    bytes_.resize(bytes_.size() + count);
    return bytes_.data() + bytes_.size() - count;
  }

  void reserve(size_t bytes) { bytes_.reserve(bytes); }

  /// A 32-bit length, then the bytes.
  ByteWriter& put_sized(ByteSpan bytes) {
    return put(static_cast<uint32_t>(bytes.size())).put_raw(bytes);
  }

  /// Writes the number of items, as an item, and then the items.
  template <class Item>
  ByteWriter& put_list(const std::vector<Item>& list) {
    return put(static_cast<Item>(list.size())).put_raw(bytes_of(std::span(list)));
  }

  const Bytes& bytes() const { return bytes_; }
  Bytes take() { return std::move(bytes_); }

 private:
  Bytes bytes_;
};

/// Reads what `ByteWriter` wrote. Throws `InputError` rather than pass the end.
class ByteReader {
 public:
  explicit ByteReader(ByteSpan bytes) : rest_(bytes) {}

  template <class T>
  T get() {
    return load_unaligned<T>(get_raw(sizeof(T)).data());
  }

  ByteSpan get_raw(size_t count) {
    if (count > rest_.size()) refuse("the data ends too soon");
    const ByteSpan taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  ByteSpan get_sized() { return get_raw(get<uint32_t>()); }

  template <class Item>
  std::vector<Item> get_list() {
    const ByteSpan bytes = get_raw(get<Item>() * sizeof(Item));
    std::vector<Item> list(bytes.size() / sizeof(Item));
    if (!bytes.empty()) std::memcpy(list.data(), bytes.data(), bytes.size());
    return list;
  }

  /// Reads a list whose items must rise, and stay below `end`.
  template <class Item>
  std::vector<Item> get_ascending(size_t end = SIZE_MAX) {
    std::vector<Item> list = get_list<Item>();
    if (std::ranges::adjacent_find(list, std::greater_equal()) != list.end() ||
        (!list.empty() && list.back() >= end))
      refuse("not an ascending list");
    return list;
  }

  size_t remaining() const { return rest_.size(); }

  void expect_end() const {
    if (!rest_.empty()) refuse("{} unexpected bytes follow the data", rest_.size());
  }

 private:
  ByteSpan rest_;
};

}  // namespace interpol
