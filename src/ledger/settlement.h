#pragma once

#include <functional>
#include "ledger/rules.h"

namespace interpol {

/// An account as plain bytes, for nodes that keep very many.
struct AccountRecord {
  Address address{};
  /// Least significant word first.
  std::array<uint32_t, kAmountBits / 32> balance{};
  uint64_t nonce = 0;

  static AccountRecord of(const Address& address, const Account& account);
  Integer amount() const;
};

/// All that a block asks of the accounts.
struct Settlement {
  Settlement(const Rules& rules, Block whole);

  /// Every account that it could read or change, in no order, and some more than once.
  std::vector<Address> addresses() const;
  /// `find` gives an account, which it makes if there is none. Its result is used only until its
  /// next call.
  std::vector<Rejection> apply(const std::function<AccountRecord&(const Address&)>& find) const;

  Block block;
  std::vector<Demand> demands;
  Room room;
  std::vector<Credit> closing;
};

}  // namespace interpol
