#pragma once

#include <map>
#include <optional>

#include "field/integers.h"

namespace interpol {

/// Most significant byte first, as it is written.
using Address = std::array<uint8_t, 20>;

/// An account is packed as balance + 2^160 · nonce, so all money together must stay below 2^160.
constexpr long kAmountBits = 160;
/// So that no packed account wraps around.
constexpr size_t kLeastLedgerFieldBits = 254;
constexpr uint64_t kMaxNonce = uint64_t{1} << 63;

/// 0x and 40 hex digits, in either case; the 0x may be missing. Throws `InputError` otherwise.
Address parse_address(std::string_view text);
std::string format_address(const Address& address);
void store_address(const Address& address, View element);

/// Throws `InputError` for an amount that is negative or would overflow the packing.
void expect_amount(const Integer& amount);

/// Plain bytes, so that a chain can be stored as it is in memory.
struct Transaction {
  uint64_t block = 0;
  uint64_t index = 0;
  uint64_t nonce = 0;
  Address from{};
  Address to{};
  uint32_t has_recipient = 0;
  std::array<uint8_t, kAmountBits / 8> value_bytes{};

  Integer value() const;
  void set_value(const Integer& amount);
  bool operator==(const Transaction&) const = default;
};

struct Account {
  Integer balance;
  Integer nonce;

  Integer packed() const { return balance + (nonce << kAmountBits); }
  static Account unpack(const Integer& packed);
};

using Accounts = std::map<Address, Account>;

struct Rejection {
  uint64_t index = 0;
  /// One word, such as "nonce". docs/ledger/reference.md lists them.
  std::string reason;
};

/// A block's output: "valid", or "invalid" and its rejections, as in "invalid 3:nonce 7:balance".
std::string format_decision(const std::vector<Rejection>& rejections);
std::vector<Rejection> parse_decision(std::string_view decision);

}  // namespace interpol
