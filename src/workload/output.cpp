#include "workload/output.h"

#include "field/elements.h"
#include "field/integers.h"
#include "support/text.h"

namespace interpol {

Output::Output(std::string_view text) {
  // An element has at most 1,024 bits, and a word holds 19 digits.
  constexpr size_t kMostDigits = 309;
  constexpr size_t kWordDigits = 19;
  const std::vector<std::string_view> numbers = split(text, ',');
  const auto is_element = [](std::string_view number) {
    return !number.empty() && number.size() <= kMostDigits && std::ranges::all_of(number, is_digit);
  };
  if (numbers.empty() || !std::ranges::all_of(numbers, is_element)) {
    content_ = std::string(text);
    return;
  }
  const size_t digits = std::ranges::max(numbers, {}, &std::string_view::size).size();
  Matrix row(1, numbers.size(), sizeof(uint64_t) * divide_up(digits, kWordDigits));
  for (size_t i = 0; i < numbers.size(); ++i)
    store_integer(parse_integer(numbers[i]), row.view().col(i));
  *this = Output(ConstView(row.view()));
}

ConstView Output::elements() const {
  const auto* held = std::get_if<Elements>(&content_);
  if (held == nullptr) return {};
  const ByteSpan bytes = as_bytes(held->bytes);
  return {bytes.data(), 1, bytes.size() / held->element_bytes, held->element_bytes, bytes.size()};
}

std::string_view Output::decision() const {
  const auto* held = std::get_if<std::string>(&content_);
  return held != nullptr ? std::string_view(*held) : "";
}

std::string Output::text() const {
  return decision().empty() ? format_elements(elements()) : std::string(decision());
}

bool Output::operator==(const Output& other) const {
  const ConstView ours = elements();
  const ConstView theirs = other.elements();
  if (ours.cols != theirs.cols || ours.element_bytes != theirs.element_bytes)
    return ours.cols == theirs.cols && text() == other.text();
  return decision() == other.decision() &&
         as_text(ours.row_bytes(0)) == as_text(theirs.row_bytes(0));
}

}  // namespace interpol
