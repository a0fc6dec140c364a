#include "field/elements.h"

#include <charconv>

#include "field/integers.h"
#include "field/rows.h"
#include "support/text.h"

namespace interpol {

std::string format_elements(ConstView row) {
  std::string text;
  if (row.element_bytes <= sizeof(uint64_t)) {
    text.resize(row.cols * (5 * row.element_bytes / 2 + 1));
    char* end = text.data();
    for (size_t col = 0; col < row.cols; ++col) {
      if (col > 0) *end++ = ',';
      end = std::to_chars(end, text.data() + text.size(), to_word(row.col(col))).ptr;
    }
    return {text.data(), end};
  }
  for (size_t col = 0; col < row.cols; ++col) {
    if (col > 0) text += ',';
    text += to_decimal(to_integer(row.col(col)));
  }
  return text;
}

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
    const uint64_t value = negative && magnitude > 0 ? prime - magnitude : magnitude;
    return element.element_bytes == 4 ? store_unaligned(static_cast<uint32_t>(value), element.data)
                                      : store_unaligned(value, element.data);
  }
  if (negative || magnitude == UINT64_MAX || !field_.has_at_least(magnitude + 1)) {
    // The plus sign keeps `parse` from coming straight back here.
    parse((negative ? "-" : "+") + std::to_string(magnitude), element);
    return;
  }
  set_zero(element);
  std::memcpy(element.data, &magnitude, std::min(sizeof magnitude, element.element_bytes));
}

void ElementParser::parse(std::string_view text, View element) {
  uint64_t small = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), small);
  if (error == std::errc() && end == text.end()) return store(small, false, element);

  Integer value = parse_integer(text);
  const Integer& order = modulus_->order;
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
