#include "field/packing.h"

#include "field/rows.h"
#include "support/wide_vectors.h"

namespace interpol {
namespace {

// Only in a field of one whole word is every signed integer of 4 bytes an element of its own.
bool can_be_narrowed(const Field& field) {
  return field.element_bytes() == 8 && word_prime(field) != 0;
}

// These loops have no branches, and copy what they capture, so that they are vectorised.

// The integer nearest zero, for an element that stands for one of 4 bytes.
uint64_t small_integer(uint64_t element, uint64_t prime) {
  return element - (prime & -static_cast<uint64_t>(element >> 31 != 0));
}

// Returns a word with every bit that the size of some integer has.
uint64_t bits_in_sizes(uint64_t prime, ConstView elements) {
  uint64_t bits = 0;
  run_with_wide_vectors([&bits, prime, elements] {
    uint64_t all = 0;
    for (size_t i = 0; i < elements.cols; ++i) {
      const auto element = load_unaligned<uint64_t>(elements.data + 8 * i);
      all |= small_integer(element, prime) ^ -static_cast<uint64_t>(element >> 31 != 0);
    }
    bits = all;
  });
  return bits;
}

template <class Small>
void put_narrowed(uint64_t prime, ConstView elements, ByteWriter& writer) {
  uint8_t* const out = writer.put(uint8_t{sizeof(Small)}).extend(elements.cols * sizeof(Small));
  run_with_wide_vectors([&] {
    const uint8_t* const from = elements.data;
    uint8_t* __restrict to = out;
    for (size_t i = 0, end = elements.cols, order = prime; i < end; ++i)
      store_unaligned(
          static_cast<Small>(small_integer(load_unaligned<uint64_t>(from + 8 * i), order)),
          to + i * sizeof(Small));
  });
}

template <class Small>
void widen_packed(uint64_t prime, const uint8_t* packed, View out) {
  run_with_wide_vectors([&] {
    const uint8_t* const from = packed;
    uint8_t* __restrict to = out.data;
    for (size_t i = 0, end = out.rows * out.cols, order = prime; i < end; ++i) {
      const auto value =
          static_cast<uint64_t>(int64_t{load_unaligned<Small>(from + i * sizeof(Small))});
      store_unaligned(value + (order & -(value >> 63)), to + 8 * i);
    }
  });
}

size_t bytes_of_each(const Field& field, ByteSpan packed) {
  return packed[0] == 0 ? field.element_bytes() : packed[0];
}

}  // namespace

void pack_elements(const Field& field, ConstView elements, ByteWriter& writer) {
  const uint64_t prime = word_prime(field);
  const uint64_t bits = can_be_narrowed(field) ? bits_in_sizes(prime, elements.flat()) : UINT64_MAX;
  if (bits <= INT16_MAX) return put_narrowed<int16_t>(prime, elements.flat(), writer);
  if (bits <= INT32_MAX) return put_narrowed<int32_t>(prime, elements.flat(), writer);
  writer.put(uint8_t{0}).put_raw(elements.flat().row_bytes(0));
}

size_t count_packed_rows(const Field& field, ByteSpan packed, size_t width) {
  if (packed.empty()) return 0;
  const bool is_sound = packed[0] == 0
                            ? field.is_canonical(view_of(field, packed.subspan(1)))
                            : can_be_narrowed(field) && (packed[0] == 2 || packed[0] == 4);
  const size_t row_bytes = width * bytes_of_each(field, packed);
  return is_sound && (packed.size() - 1) % row_bytes == 0 ? (packed.size() - 1) / row_bytes : 0;
}

Matrix unpack_elements(const Field& field, ByteSpan packed, size_t width) {
  const size_t rows = (packed.size() - 1) / width / bytes_of_each(field, packed);
  if (packed[0] == 0) return Matrix(view_of(field, packed.subspan(1)).reshaped(rows, width));
  Matrix elements(rows, width, field.element_bytes(), Matrix::Content::kUnset);
  (packed[0] == 2 ? widen_packed<int16_t> : widen_packed<int32_t>)(word_prime(field), &packed[1],
                                                                   elements);
  return elements;
}

}  // namespace interpol
