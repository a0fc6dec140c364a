#include "field/elements.h"

#include <bit>
#include <charconv>
#include <cmath>

#include "field/integers.h"
#include "field/rows.h"
#include "support/text.h"

namespace interpol {

namespace {

constexpr uint64_t kEightDigits = 100'000'000;
constexpr uint64_t kZeroLetters = 0x3030'3030'3030'3030;

// A digit in each byte, the first in the lowest. Each step halves every group of digits at once.
[[gnu::always_inline]] inline uint64_t eight_digits(uint64_t value) {
  const uint64_t fours = value / 10'000 | value % 10'000 << 32;
  const uint64_t hundreds = (fours * 10'486 >> 20) & 0x7f'0000'007f;
  const uint64_t pairs = hundreds | (fours - 100 * hundreds) << 16;
  const uint64_t tens = (pairs * 103 >> 10) & 0xf'000f'000f'000f;
  return tens | (pairs - 10 * tens) << 8;
}

// As `std::to_chars` does, which would take longer than a sparse product. It may write 7 bytes
// past the end that it returns.
[[gnu::always_inline]] inline uint8_t* put_decimal(uint64_t value, uint8_t* out) {
  const size_t groups = value < kEightDigits ? 0 : value < kEightDigits * kEightDigits ? 1 : 2;
  const uint64_t above = value / kEightDigits;
  const uint64_t leading = eight_digits(groups == 0   ? value
                                        : groups == 1 ? above
                                                      : above / kEightDigits);
  const int zeros = std::countr_zero(leading | uint64_t{1} << 56) / 8;
  store_unaligned((leading + kZeroLetters) >> 8 * zeros, out);
  out += 8 - zeros;
  if (groups == 2) store_unaligned(eight_digits(above % kEightDigits) + kZeroLetters, out);
  if (groups > 0)
    store_unaligned(eight_digits(value % kEightDigits) + kZeroLetters, out + 8 * (groups - 1));
  return out + 8 * groups;
}

template <class Word>
std::string format_words(const ConstView row) {
  std::string text(row.cols * (std::numeric_limits<Word>::digits10 + 2) + 8, '\0');
  auto* const start = reinterpret_cast<uint8_t*>(text.data());
  uint8_t* end = start;
  for (size_t col = 0; col < row.cols; ++col) {
    end = put_decimal(load_unaligned<Word>(row.data + col * sizeof(Word)), end);
    *end++ = ',';
  }
  text.resize(row.cols > 0 ? end - start - 1 : 0);
  // Small numbers leave most of it unused, and a simulation keeps every output.
  if (4 * text.size() < 3 * text.capacity()) text.shrink_to_fit();
  return text;
}

}  // namespace

std::string format_elements(ConstView row) {
  if (row.element_bytes == sizeof(uint32_t)) return format_words<uint32_t>(row);
  if (row.element_bytes == sizeof(uint64_t)) return format_words<uint64_t>(row);
  std::string text;
  for (size_t col = 0; col < row.cols; ++col) {
    if (col > 0) text += ',';
    text += to_decimal(to_integer(row.col(col)));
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
