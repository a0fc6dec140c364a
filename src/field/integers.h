#pragma once

#include <NTL/ZZ.h>

#include <string>
#include <string_view>

#include "field/field.h"

namespace interpol {

using Integer = NTL::ZZ;

/// Longer numbers are refused before any arithmetic is done on them.
constexpr size_t kMaxDigits = 100'000;

/// Reads decimal or 0x hex exactly, with an optional sign. A real such as 12.0 or 1.5e3 is taken if
/// it is whole and cannot have been rounded. Anything else throws `InputError` with the cause.
Integer parse_integer(std::string_view text);

/// A count, an index or an exponent. Throws `InputError` unless it is from 0 to 2^64 − 1.
uint64_t parse_count(std::string_view text);

/// Whether `text` is written as a number, though maybe not a whole one.
bool is_number(std::string_view text);
/// Whether `text` starts as a number does. It may still be one that `parse_integer` refuses.
bool looks_numeric(std::string_view text);

std::string to_decimal(const Integer& value);
Integer to_integer(ConstView element);
/// `value` must be in [0, 2^(8·element_bytes)).
void store_integer(const Integer& value, View element);
/// The lowest bytes of its size, least first: so many, or as many as a `Words` has.
inline Bytes low_bytes(const Integer& value, size_t count) {
  Bytes bytes(count);
  NTL::BytesFromZZ(bytes.data(), value, std::ssize(bytes));
  return bytes;
}
template <class Words>
Words low_bytes(const Integer& value) {
  Words words{};
  NTL::BytesFromZZ(reinterpret_cast<uint8_t*>(&words), value, sizeof words);
  return words;
}
Integer order_of(const Field& field);

/// The description of a field of `order` elements, stored in 32 bits or in whole 64-bit words.
FieldInfo describe_field(std::string name, std::string kernel, const Integer& order, bool is_prime);

}  // namespace interpol
