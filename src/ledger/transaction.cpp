#include "ledger/transaction.h"

#include <algorithm>
#include <charconv>

#include "support/digest.h"
#include "support/text.h"

namespace interpol {

Address parse_address(std::string_view text) {
  const bool has_prefix = text.starts_with("0x") || text.starts_with("0X");
  const std::optional<Bytes> bytes = from_hex(text.substr(has_prefix ? 2 : 0));
  if (!bytes || bytes->size() != sizeof(Address))
    refuse("{} is not an address, which is 0x and 40 hex digits", quote(text));
  return load_unaligned<Address>(bytes->data());
}

std::string format_address(const Address& address) { return "0x" + to_hex(address); }

void store_address(const Address& address, View element) {
  set_zero(element);
  std::ranges::reverse_copy(address, element.data);
}

void expect_amount(const Integer& amount) {
  if (NTL::sign(amount) < 0) refuse("an amount cannot be negative");
  if (NTL::NumBits(amount) > kAmountBits)
    refuse("the amount {} is past the limit of 2^160 - 1 wei", quote(to_decimal(amount)));
}

Integer Transaction::value() const {
  return NTL::ZZFromBytes(value_bytes.data(), sizeof value_bytes);
}

void Transaction::set_value(const Integer& amount) {
  expect_amount(amount);
  NTL::BytesFromZZ(value_bytes.data(), amount, sizeof value_bytes);
}

Account Account::unpack(const Integer& packed) {
  return {NTL::trunc_ZZ(packed, kAmountBits), packed >> kAmountBits};
}

std::string format_decision(const std::vector<Rejection>& rejections) {
  std::string text = rejections.empty() ? "valid" : "invalid";
  for (const Rejection& rejection : rejections)
    text += fmt::format(" {}:{}", rejection.index, rejection.reason);
  return text;
}

std::vector<Rejection> parse_decision(std::string_view decision) {
  std::vector<Rejection> rejections;
  for (const std::string_view word : split(decision, ' ')) {
    const size_t colon = word.find(':');
    if (colon == std::string_view::npos) continue;
    rejections.push_back({0, std::string(word.substr(colon + 1))});
    std::from_chars(word.begin(), word.end(), rejections.back().index);
  }
  return rejections;
}

}  // namespace interpol
