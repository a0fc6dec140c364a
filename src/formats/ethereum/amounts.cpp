#include "formats/ethereum/amounts.h"

#include <algorithm>
#include <charconv>
#include "formats/text/text_file.h"

namespace interpol {
namespace {

std::string with_decimal_point(std::string number) {
  const size_t comma = number.find(',');
  if (comma == std::string::npos) return number;
  const size_t point = number.find('.');
  const bool could_group =
      number.front() != '0' && std::min(point, number.size()) == number.rfind(',') + 4;
  if (point != std::string::npos && could_group) {
    std::erase(number, ',');
  } else if (point == std::string::npos && !could_group) {
    number[comma] = '.';
  } else {
    refuse("the comma in {} could be a decimal point or separate thousands", quote(number));
  }
  return number;
}

// Ether, and the coins of Etherscan's sister explorers. All have 18 decimals.
bool is_coin(std::string_view name) {
  return is_among(name, {"eth", "ether", "bnb", "matic", "pol", "avax", "ftm", "s", "xdai", "celo",
                         "glmr", "movr", "cro", "mnt", "bera", "frxeth", "ape", "hype"});
}

// As in Value_IN(ETH) or amount_eth.
bool is_coin_column(std::string_view name) {
  for (const std::string_view stem : {"valuein", "valueout", "value", "amount"}) {
    if (name.starts_with(stem) && name != "values" && name != "amounts" &&
        is_coin(name.substr(stem.size())))
      return true;
  }
  return false;
}

// Empty if there is no unit after the number.
std::optional<Integer> parse_with_unit(std::string_view text) {
  const size_t space = text.rfind(' ');
  if (space == std::string_view::npos || !is_letter(text.back())) return std::nullopt;
  const std::string unit = lower_case(text.substr(space + 1));
  std::string number(trim(text.substr(0, space)));
  // These pages are in English, where a comma only groups digits.
  if (number.find('.') == std::string::npos && number.size() > 4 &&
      number[number.size() - 4] == ',' && number.front() != '0')
    number += ".0";
  if (is_coin(unit)) return parse_ether(number);
  if (unit != "wei" && unit != "gwei")
    refuse("{} is not in ether or a coin like it; these may be token transfers", quote(text));
  const Integer scaled = parse_ether(number);
  const Integer scale = NTL::power_ZZ(10, unit == "wei" ? 18 : 9);
  if (NTL::divide(scaled, scale) == 0) refuse("{} is not a whole number of wei", quote(text));
  return scaled / scale;
}

}  // namespace

Integer parse_ether(std::string_view text) {
  constexpr long kWeiDigits = 18;
  constexpr long kLargestExponent = 100;
  std::string digits = with_decimal_point(lower_case(text));
  long exponent = 0;
  bool is_valid = true;
  if (const size_t mark = digits.find('e'); mark != std::string::npos) {
    const std::string_view power =
        std::string_view(digits).substr(mark + (digits[mark + 1] == '+' ? 2 : 1));
    const auto [end, error] = std::from_chars(power.begin(), power.end(), exponent);
    is_valid = error == std::errc() && end == power.end() && exponent >= -kLargestExponent &&
               exponent <= kLargestExponent;
    digits.resize(mark);
  }
  if (const size_t point = digits.find('.'); is_valid && point != std::string::npos) {
    digits.erase(point, 1);
    exponent -= static_cast<long>(digits.size() - point);
  }
  if (!is_valid || digits.empty() || !std::ranges::all_of(digits, is_digit))
    refuse("{} is not an amount of ether", quote(text));
  const Integer mantissa = parse_integer(digits);
  const Integer scale = NTL::power_ZZ(10, std::abs(exponent + kWeiDigits));
  if (exponent + kWeiDigits >= 0) return mantissa * scale;
  if (NTL::divide(mantissa, scale) == 0)
    refuse("{} ether is not a whole number of wei", quote(text));
  return mantissa / scale;
}

Integer read_amount(const Record& record) {
  if (const Record::Names wei{"value", "valuewei", "valuestring", "valuebinary", "amountwei"};
      record.has(wei)) {
    return record.get("value", wei, [&](std::string_view text) {
      if (const std::optional<Integer> amount = parse_with_unit(text)) return *amount;
      Integer amount = parse_integer(text);
      if (text.find('.') != kNowhere && NTL::sign(amount) != 0 && record.has({"value"}))
        refuse("{} could be wei or ether; name the column value_wei or value_eth", quote(text));
      return amount;
    });
  }
  // Etherscan puts the amount under IN or OUT, and zero or the same amount under the other.
  std::optional<Integer> largest;
  for (const std::string_view name : record.names()) {
    if (!is_coin_column(name)) continue;
    const Integer value = record.get("value", {name}, parse_ether);
    if (!largest || NTL::compare(value, *largest) > 0) largest = value;
  }
  if (largest) return *largest;
  if (!record.has({"amount"}))
    refuse("there is no value column, in wei or as Value_IN(ETH) and Value_OUT(ETH)");
  return record.get("amount", {"amount"}, [](std::string_view text) {
    const std::optional<Integer> amount = parse_with_unit(text);
    if (!amount) refuse("{} has no unit; name the column value_wei or value_eth", quote(text));
    return *amount;
  });
}

}  // namespace interpol
