#include "formats/ethereum/transaction_row.h"

#include <algorithm>
#include <charconv>

namespace interpol {
namespace {

using Names = std::initializer_list<std::string_view>;
const Names kBlock{"blocknumber", "blockno", "block"};
const Names kIndex{"transactionindex", "txindex", "index"};
const Names kSender{"fromaddress", "from", "sender"};
const Names kRecipient{"toaddress", "to", "recipient"};
const Names kHash{"hash", "txhash", "transactionhash", "txnhash"};
const Names kWei{"value", "valuewei"};
const Names kEther{"valueineth", "valueouteth", "valueeth"};

std::optional<std::string> find_any(const CellFinder& find, Names names) {
  for (const std::string_view name : names) {
    if (auto cell = find(name)) return cell;
  }
  return std::nullopt;
}

bool is_blank(const std::string& cell) {
  if (cell.size() > 4) return false;
  const std::string lower = lower_case(cell);
  return lower.empty() || lower == "null" || lower == "none" || lower == "nan" || lower == "0x";
}

template <class Parse>
auto parse_cell(std::string_view column, const std::optional<std::string>& cell,
                const Parse& parse) {
  if (!cell || is_blank(*cell)) refuse("the {} is missing", column);
  return located([&] { return column; }, [&] { return parse(*cell); });
}

Integer read_value(const CellFinder& find) {
  if (const auto wei = find_any(find, kWei)) return parse_cell("value", wei, parse_integer);
  // Etherscan puts the amount under IN or OUT, and zero or the same amount under the other.
  Integer largest;
  for (const std::string_view name : kEther) {
    const auto cell = find(name);
    const Integer value = cell ? parse_cell("value", cell, parse_ether) : Integer();
    if (NTL::compare(value, largest) > 0) largest = value;
  }
  return largest;
}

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

bool names_transaction_columns(const CellFinder& find) {
  return find_any(find, kSender).has_value();
}

void expect_transaction_columns(const CellFinder& find) {
  if (find_any(find, {"tokenaddress", "tokensymbol"}))
    refuse("these are token transfers, not transactions");
  if (find_any(find, {"tracetype", "parenttxfrom"}))
    refuse("these are traces of internal calls, not transactions");
  for (const auto& [names, column] :
       {std::pair{kSender, "from_address"}, {kRecipient, "to_address"}, {kBlock, "block_number"}}) {
    if (!find_any(find, names)) refuse("there is no {} column, or one named like it", column);
  }
  if (!find_any(find, kWei) && !find_any(find, kEther))
    refuse("there is no value column, in wei or as Value_IN(ETH) and Value_OUT(ETH)");
}

TransactionRow read_transaction_row(const CellFinder& find) {
  TransactionRow row;
  Transaction& transaction = row.transaction;
  transaction.block = parse_cell("block number", find_any(find, kBlock), parse_count);
  transaction.from = parse_cell("sender", find_any(find, kSender), parse_address);
  if (const auto recipient = find_any(find, kRecipient); recipient && !is_blank(*recipient)) {
    transaction.to = parse_cell("recipient", recipient, parse_address);
    transaction.has_recipient = 1;
  }
  transaction.set_value(read_value(find));
  const auto index = find_any(find, kIndex);
  const auto nonce = find("nonce");
  row.has_index = index.has_value();
  row.has_nonce = nonce.has_value();
  if (index) transaction.index = parse_cell("transaction index", index, parse_count);
  if (nonce) transaction.nonce = parse_cell("nonce", nonce, parse_count);
  if (std::max(transaction.nonce, transaction.index) > kMaxNonce)
    refuse("a nonce or an index is past the limit of 2^63");
  row.hash = lower_case(find_any(find, kHash).value_or(""));
  return row;
}

}  // namespace interpol
