#include "ledger/full_node.h"

namespace interpol {

std::optional<Rejection> FullNode::apply(const Transaction& transaction, const Demand& demand) {
  if (!demand.fault.empty()) return Rejection{transaction.index, std::string(demand.fault)};
  const Account sender = account(transaction.from);
  if (NTL::compare(sender.nonce, NTL::conv<Integer>(transaction.nonce)) != 0)
    return Rejection{transaction.index, "nonce"};
  if (NTL::compare(demand.needed, sender.balance) > 0)
    return Rejection{transaction.index, "balance"};
  accounts_[transaction.from] = {sender.balance - demand.paid, sender.nonce + 1};
  for (const auto& [authority, nonce] : demand.authorities) {
    if (NTL::compare(account(authority).nonce, nonce) == 0) ++change(authority).nonce;
  }
  credit(demand.credits);
  return std::nullopt;
}

void FullNode::credit(std::span<const Credit> credits) {
  for (const Credit& each : credits) change(each.address).balance += each.amount;
}

std::vector<Rejection> FullNode::apply(const Rules& rules, const Block& block) {
  std::vector<Rejection> rejections;
  for (size_t i = 0; i < block.transactions.size(); ++i) {
    if (auto rejection = apply(block.transactions[i], demand_of(rules, block, i)))
      rejections.push_back(*rejection);
  }
  credit(closing_credits(rules, block));
  return rejections;
}

Account FullNode::account(const Address& address) const {
  const auto found = accounts_.find(address);
  if (found != accounts_.end()) return found->second;
  const auto opened = opening_.find(address);
  return opened == opening_.end() ? Account() : opened->second;
}

Account& FullNode::change(const Address& address) {
  return accounts_.try_emplace(address, account(address)).first->second;
}

}  // namespace interpol
