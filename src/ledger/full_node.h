#pragma once

#include <unordered_map>

#include "ledger/transaction.h"

namespace interpol {

/// An ordinary node with an indexed table of all accounts. It is the referee, so it shares no rule
/// with `LedgerJob`.
class FullNode {
 public:
  explicit FullNode(const Accounts& opening) : accounts_(opening.begin(), opening.end()) {}

  /// Applies the transaction, or says why not.
  std::optional<Rejection> apply(const Transaction& transaction);
  Account account(const Address& address) const;

 private:
  struct Hash {
    size_t operator()(const Address& address) const {
      return std::hash<std::string_view>()(as_text(address));
    }
  };

  std::unordered_map<Address, Account, Hash> accounts_;
};

/// Starts each sender at its first nonce, with the least balance that pays for all its transactions
/// that have a right nonce.
Accounts sufficient_opening(std::span<const Transaction> transactions);

}  // namespace interpol
