#pragma once

#include <unordered_map>

#include "ledger/rules.h"

namespace interpol {

/// An ordinary node with an indexed table of all accounts. It is the referee, so it shares with
/// `LedgerJob` only what a transaction demands, and nothing that touches an account.
class FullNode {
 public:
  /// `opening` must outlive the node.
  explicit FullNode(const Accounts& opening) : opening_(opening) {}
  explicit FullNode(Accounts&&) = delete;

  /// Applies the transaction, or says why not.
  std::optional<Rejection> apply(const Transaction& transaction, const Demand& demand);
  void credit(std::span<const Credit> credits);
  /// Returns the rejections.
  std::vector<Rejection> apply(const Rules& rules, const Block& block);
  Account account(const Address& address) const;

 private:
  struct Hash {
    size_t operator()(const Address& address) const {
      return std::hash<std::string_view>()(as_text(address));
    }
  };

  Account& change(const Address& address);

  const Accounts& opening_;
  /// Those that have changed since.
  std::unordered_map<Address, Account, Hash> accounts_;
};

}  // namespace interpol
