#pragma once

#include "ledger/forks.h"

namespace interpol {

struct Rules {
  enum class Kind : uint64_t { kPayments, kEthereum };

  Kind kind = Kind::kPayments;
  Forks forks;

  bool is_ethereum() const { return kind == Kind::kEthereum; }
};

struct Credit {
  Address address{};
  Integer amount;
};

/// What a transaction asks of the accounts, as far as that depends on none of them.
struct Demand {
  /// Why it is invalid whatever the accounts hold, if it is.
  std::string_view fault;
  /// What the sender must have, and what it then pays.
  Integer needed;
  Integer paid;
  std::vector<Credit> credits;
  /// Each has its nonce raised, if it is this one.
  std::vector<std::pair<Address, Integer>> authorities;
  /// The gas that the block must have left, and what it then loses at least.
  uint64_t gas_needed = 0;
  uint64_t gas_taken = 0;
  uint64_t blobs = 0;
};

/// What is left of a block's limits.
struct Room {
  /// Makes room for a transaction that is valid in every other way, or says why there is none.
  std::string_view take(const Demand& demand);

  std::optional<uint64_t> gas;
  std::optional<uint64_t> blobs;
};

/// The rules as they apply to one block, which must outlive this.
class BlockRules {
 public:
  BlockRules(const Rules& rules, const Block& block);

  /// For the transaction at `position` in the block.
  Demand demand(size_t position) const;
  /// Before the first transaction.
  Room room() const;
  /// Withdrawals and the miner's reward, which come after the transactions.
  std::vector<Credit> closing_credits() const;

 private:
  void charge_fees(const Transaction& transaction, const Details& details, const Integer& least_gas,
                   Demand& demand) const;

  const Rules& rules_;
  const Block& block_;
  std::optional<Fork> fork_;
  Integer blob_price_;
};

}  // namespace interpol
