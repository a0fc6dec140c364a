#include "nodes/experiments/spelling.h"

#include <charconv>

#include "field/integers.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/key.h"

namespace interpol {
namespace {

// Its digits with no zero at either end, and the power of ten that they go with.
std::string plain_number(std::string text) {
  const bool is_negative = text.starts_with('-');
  if (is_negative || text.starts_with('+')) text.erase(0, 1);
  if (text.starts_with("0x") || text.starts_with("0X")) text = to_decimal(parse_integer(text));
  int exponent = 0;
  if (const size_t mark = text.find_first_of("eE"); mark != kNowhere) {
    const std::string_view power =
        std::string_view(text).substr(mark + (text[mark + 1] == '+' ? 2 : 1));
    const auto [end, error] = std::from_chars(power.begin(), power.end(), exponent);
    if (error != std::errc() || end != power.end()) refuse("it is no number");
    text.resize(mark);
  }
  const auto whole_digits = static_cast<int64_t>(std::min(text.find('.'), text.size()));
  if (whole_digits < std::ssize(text)) text.erase(whole_digits, 1);
  if (!std::ranges::all_of(text, is_digit)) refuse("it is no number");
  const size_t first = text.find_first_not_of('0');
  if (first == kNowhere) return "0";
  const size_t end = text.find_last_not_of('0') + 1;
  return fmt::format("{}{}e{}", is_negative ? "-" : "", text.substr(first, end - first),
                     exponent + whole_digits - static_cast<int64_t>(end));
}

// A scenario takes a number in quotes for that number, unless it is the name of a file.
void respell_numbers(Json& value, const Json::json_pointer& place) {
  const ScenarioKey* key = key_at(place);
  if (key != nullptr && key->type.is_path(value)) return;
  if (value.is_structured()) {
    for (const auto& item : value.items()) respell_numbers(item.value(), place / item.key());
  } else if ((value.is_number() || value.is_string()) && is_number(scalar_text(value))) {
    value = plain_number(scalar_text(value));
  }
}

}  // namespace

std::string plain_spelling(const std::string& key, const std::string& value) try {
  Json parsed = parse_setting(value);
  Json::json_pointer place;
  for (const std::string_view part : split(key, '.')) place /= std::string(part);
  respell_numbers(parsed, place);
  return to_exact_text(parsed);
} catch (const InputError&) {
  // The run that gets it will say what is wrong.
  return value;
}

}  // namespace interpol
