#include "ledger/full_node.h"

namespace interpol {

std::optional<Rejection> FullNode::apply(const Transaction& transaction) {
  const Account sender = account(transaction.from);
  const Integer value = transaction.value();
  if (NTL::compare(sender.nonce, NTL::conv<Integer>(transaction.nonce)) != 0)
    return Rejection{transaction.index, "nonce"};
  if (NTL::compare(value, sender.balance) > 0) return Rejection{transaction.index, "balance"};
  accounts_[transaction.from] = {sender.balance - value, sender.nonce + 1};
  if (transaction.has_recipient != 0) accounts_[transaction.to].balance += value;
  return std::nullopt;
}

Account FullNode::account(const Address& address) const {
  const auto found = accounts_.find(address);
  return found == accounts_.end() ? Account() : found->second;
}

Accounts sufficient_opening(std::span<const Transaction> transactions) {
  Accounts opening;
  Accounts running;
  for (const Transaction& transaction : transactions) {
    const auto nonce = NTL::conv<Integer>(transaction.nonce);
    const auto [start, is_first] = opening.try_emplace(transaction.from, Account{{}, nonce});
    Account& sender = running[transaction.from];
    if (is_first) sender.nonce = nonce;
    if (NTL::compare(sender.nonce, nonce) != 0) continue;
    ++sender.nonce;
    sender.balance -= transaction.value();
    if (NTL::sign(sender.balance) < 0) {
      start->second.balance -= sender.balance;
      sender.balance = 0;
    }
    if (transaction.has_recipient != 0) running[transaction.to].balance += transaction.value();
  }
  return opening;
}

}  // namespace interpol
