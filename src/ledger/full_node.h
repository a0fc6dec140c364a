#pragma once

#include <functional>
#include <unordered_map>

#include "ledger/rules.h"

namespace interpol {

/// An ordinary node with an indexed table of all accounts. It is the referee, so it shares with
/// `HistoryDelta` only what a transaction demands, and nothing that touches an account.
class FullNode {
 public:
  /// `opening` must outlive the node.
  explicit FullNode(const Accounts& opening) : opening_(opening) {}
  explicit FullNode(Accounts&&) = delete;

  /// Is shown each transaction's position and demand, and whether it was accepted.
  using Observer = std::function<void(size_t, const Demand&, bool)>;

  /// Returns the rejections.
  std::vector<Rejection> apply(const Rules& rules, const Block& block,
                               const Observer& observe = nullptr);
  /// The two halves of that.
  std::vector<Rejection> apply_transactions(const Rules& rules, const Block& block,
                                            const Observer& observe);
  void credit(std::span<const Credit> credits);
  Account account(const Address& address) const;

 private:
  struct Hash {
    size_t operator()(const Address& address) const {
      return std::hash<std::string_view>()(as_text(address));
    }
  };

  /// Applies the transaction, or says why not.
  std::string_view apply(const Transaction& transaction, const Demand& demand, Room& room);
  Account& change(const Address& address);

  const Accounts& opening_;
  /// Those that have changed since.
  std::unordered_map<Address, Account, Hash> accounts_;
};

}  // namespace interpol
