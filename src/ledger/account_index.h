#pragma once

#include "ledger/chain.h"
#include "ledger/settlement.h"

namespace interpol {

/// All accounts in one open-addressed array, a fifth of it empty: what a real full node would keep.
class AccountIndex {
 public:
  explicit AccountIndex(size_t accounts);

  /// Makes the account if there is none, which may move the others.
  AccountRecord& operator[](const Address& address);
  /// The round's outputs.
  Outputs validate(const Chain& chain, Round round, Operations& operations);
  size_t size_bytes() const { return places_.size() * sizeof(AccountRecord); }

 private:
  std::vector<AccountRecord> places_;
  size_t count_ = 0;
};

/// A node of `replicate` with a table: it has every account itself, so its Δ has no rows.
std::unique_ptr<Delta> make_replica(ChainPtr chain);

}  // namespace interpol
