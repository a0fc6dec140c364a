#include "field/integers.h"

#include <NTL/ZZ_limbs.h>
#include <gmp.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "support/text.h"

namespace interpol {
namespace {

// A double holds every integer of 15 digits; a longer one written as a real may have lost some.
constexpr size_t kExactRealDigits = 15;

bool all_digits(std::string_view text) { return std::ranges::all_of(text, is_digit); }

bool is_hex_digit(char letter) {
  return is_digit(letter) || ((letter | 0x20) >= 'a' && (letter | 0x20) <= 'f');
}

Integer from_digits(std::string_view digits, int base) {
  unsigned long small = 0;
  if (std::from_chars(digits.begin(), digits.end(), small, base).ec == std::errc()) {
    return NTL::conv<Integer>(small);
  }
  Bytes values(digits.begin(), digits.end());
  for (uint8_t& value : values) value = value <= '9' ? value - '0' : (value | 0x20) - 'a' + 10;
  std::vector<mp_limb_t> words(digits.size() / 16 + 2);
  const mp_size_t count = mpn_set_str(words.data(), values.data(), values.size(), base);
  return NTL::ZZFromBytes(reinterpret_cast<const uint8_t*>(words.data()), count * 8);
}

// `magnitude` is `text` without its sign.
Integer from_real(std::string_view magnitude, std::string_view text) {
  const size_t mark = std::min(magnitude.find_first_of("eE"), magnitude.size());
  const std::string_view mantissa = magnitude.substr(0, mark);
  const size_t point = std::min(mantissa.find('.'), mantissa.size());
  const std::string_view decimals = mantissa.substr(std::min(point + 1, mantissa.size()));
  std::string digits = std::string(mantissa.substr(0, point)) + std::string(decimals);

  int exponent = 0;
  bool valid = !digits.empty() && all_digits(digits);
  if (mark < magnitude.size()) {
    std::string_view written = magnitude.substr(mark + 1);
    if (written.starts_with('+')) written.remove_prefix(1);
    const auto [end, error] = std::from_chars(written.begin(), written.end(), exponent);
    valid = valid && error == std::errc() && end == written.end();
  }
  if (!valid) refuse("{} is not an integer (decimal, or hex with 0x)", quote(text));

  digits.erase(0, digits.find_first_not_of('0'));
  if (digits.empty()) return {};
  const auto written_digits = static_cast<long>(digits.size());
  const long whole_digits = written_digits + exponent - static_cast<long>(decimals.size());
  if (whole_digits <= static_cast<long>(digits.find_last_not_of('0'))) {
    refuse("{} is a fraction; only whole numbers are field elements", quote(text));
  }
  // 1.23457E+11 is how a spreadsheet or awk shows 123456789012. Plain 1e6 or 2.5e3 is how people
  // type.
  const bool looks_displayed = whole_digits > written_digits && !decimals.empty() &&
                               magnitude.substr(mark).find('+') != std::string_view::npos;
  if (whole_digits > static_cast<long>(kExactRealDigits) || looks_displayed) {
    refuse(
        "{} may have been rounded, as spreadsheets do to long numbers; write all its digits, "
        "with no point or exponent",
        quote(text));
  }
  digits.resize(static_cast<size_t>(whole_digits), '0');
  return from_digits(digits, 10);
}

}  // namespace

bool looks_numeric(std::string_view text) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  if (text.starts_with('.')) text.remove_prefix(1);
  return !text.empty() && is_digit(text.front());
}

bool is_number(std::string_view text) {
  if (!looks_numeric(text)) return false;
  const bool is_hex = text.substr(0, 3).find_first_of("xX") != std::string_view::npos &&
                      text.find_first_of("123456789") > text.find_first_of("xX");
  for (size_t i = 1; i < text.size(); ++i) {
    const bool is_exponent_sign =
        !is_hex && (text[i] == '+' || text[i] == '-') && (text[i - 1] | 0x20) == 'e';
    if (!is_exponent_sign &&
        std::string_view(is_hex ? "0123456789abcdefABCDEFxX" : "0123456789.eE").find(text[i]) ==
            std::string_view::npos)
      return false;
  }
  return true;
}

Integer parse_integer(std::string_view text) {
  if (text.size() > kMaxDigits) refuse("a number is longer than {}", counted(kMaxDigits, "digit"));
  std::string_view magnitude = text;
  if (text.starts_with('-') || text.starts_with('+')) magnitude.remove_prefix(1);
  Integer value;
  if (!magnitude.empty() && all_digits(magnitude)) {
    value = from_digits(magnitude, 10);
  } else if (magnitude.size() > 2 && (magnitude.starts_with("0x") || magnitude.starts_with("0X")) &&
             std::ranges::all_of(magnitude.substr(2), is_hex_digit)) {
    value = from_digits(magnitude.substr(2), 16);
  } else {
    value = from_real(magnitude, text);
  }
  if (text.starts_with('-')) NTL::negate(value, value);
  return value;
}

uint64_t parse_count(std::string_view text) {
  const Integer value = parse_integer(text);
  if (NTL::sign(value) < 0 || NTL::NumBits(value) > 64)
    refuse("{} is negative or too large", quote(text));
  return NTL::conv<unsigned long>(value);
}

std::string to_decimal(const Integer& value) {
  if (NTL::sign(value) < 0) return "-" + to_decimal(-value);
  if (NTL::NumBits(value) <= 64) return std::to_string(NTL::conv<unsigned long>(value));
  std::vector<mp_limb_t> words(NTL::ZZ_limbs_get(value), NTL::ZZ_limbs_get(value) + value.size());
  Bytes digits(words.size() * 20 + 2);
  digits.resize(mpn_get_str(digits.data(), 10, words.data(), value.size()));
  std::string text;
  for (const uint8_t digit : digits) {
    if (digit != 0 || !text.empty()) text += static_cast<char>('0' + digit);
  }
  return text;
}

Integer to_integer(ConstView element) {
  return NTL::ZZFromBytes(element.data, static_cast<long>(element.element_bytes));
}

void store_integer(const Integer& value, View element) {
  NTL::BytesFromZZ(element.data, value, static_cast<long>(element.element_bytes));
}

Integer order_of(const Field& field) {
  return NTL::ZZFromBytes(field.info().largest.data(), static_cast<long>(field.element_bytes())) +
         1;
}

FieldInfo describe_field(std::string name, std::string kernel, const Integer& order,
                         bool is_prime) {
  const Integer largest = order - 1;
  const auto bits = static_cast<size_t>(NTL::NumBits(largest));
  Bytes bytes = low_bytes(largest, bits <= 32 ? 4 : divide_up(bits, 64) * 8);
  const long dropped = std::max(0L, NTL::NumBits(order) - 52);
  const double log2_order =
      std::log2(NTL::conv<double>(order >> dropped)) + static_cast<double>(dropped);
  return {std::move(name), std::move(kernel), std::move(bytes), bits, log2_order, is_prime};
}

}  // namespace interpol
