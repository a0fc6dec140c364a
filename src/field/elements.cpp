#include "field/elements.h"

#include <charconv>
#include <cmath>

#include "field/integers.h"
#include "field/rows.h"
#include "support/text.h"

namespace interpol {

std::string format_elements(ConstView row, std::string_view separator) {
  std::string text;
  for (size_t col = 0; col < row.cols; ++col) {
    if (col > 0) text += separator;
    if (row.element_bytes > sizeof(uint64_t)) {
      text += to_decimal(to_integer(row.col(col)));
    } else {
      const fmt::format_int digits(to_word(row.col(col)));
      text.append(digits.data(), digits.size());
    }
  }
  return text;
}

double sum_of_sizes(const Field& field, ConstView row) {
  const uint64_t prime = word_prime(field);
  const Integer order = prime == 0 ? order_of(field) : Integer();
  double sum = 0;
  for (size_t col = 0; col < row.cols; ++col) {
    if (prime != 0) {
      sum += std::abs(static_cast<double>(centred(to_word(row.col(col)), prime)));
    } else {
      const Integer value = to_integer(row.col(col));
      sum += NTL::conv<double>(std::min(value, order - value));
    }
  }
  return sum;
}

double half_order(const Field& field) { return std::exp2(field.info().log2_order - 1); }

struct ElementParser::Modulus {
  Integer order;
  /// The same if it is a prime of one word, and otherwise zero.
  uint64_t word;
};

ElementParser::ElementParser(const Field& field, Range range)
    : field_(field),
      range_(range),
      modulus_(std::make_unique<Modulus>(Modulus{order_of(field), word_prime(field)})) {}

ElementParser::~ElementParser() = default;

void ElementParser::store(uint64_t magnitude, bool negative, View element) {
  if (const uint64_t prime = modulus_->word;
      magnitude < prime && (!negative || range_ == Range::kReduce)) {
    is_exact_ &= magnitude <= prime / 2;
    const uint64_t value = negative && magnitude > 0 ? prime - magnitude : magnitude;
    return element.element_bytes == 4 ? store_unaligned(static_cast<uint32_t>(value), element.data)
                                      : store_unaligned(value, element.data);
  }
  if (negative || magnitude == UINT64_MAX || !field_.has_at_least(magnitude + 1)) {
    // The plus sign keeps `parse` from coming straight back here.
    parse((negative ? "-" : "+") + std::to_string(magnitude), element);
    return;
  }
  is_exact_ &= magnitude <= UINT64_MAX / 2 || field_.info().bits > 65;
  set_zero(element);
  std::memcpy(element.data, &magnitude, std::min(sizeof magnitude, element.element_bytes));
}

void ElementParser::parse(std::string_view text, View element) {
  uint64_t small = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), small);
  if (error == std::errc() && end == text.end()) return store(small, false, element);

  Integer value = parse_integer(text);
  const Integer& order = modulus_->order;
  is_exact_ = is_exact_ && NTL::compare(2 * NTL::abs(value), order) < 0;
  if (NTL::sign(value) < 0 || NTL::compare(value, order) >= 0) {
    if (!field_.info().is_prime) {
      refuse("{} is not an element of {}, which are 0 to 2^{} - 1", quote(to_decimal(value)),
             field_.info().name, field_.info().bits);
    }
    if (range_ == Range::kStrict) {
      refuse("{} is negative or not below the prime, which EIP-4844 forbids", quote(text));
    }
    if (NTL::compare(NTL::abs(value), order) >= 0) ++reduced_;
    value %= order;
  }
  store_integer(value, element);
}

}  // namespace interpol
