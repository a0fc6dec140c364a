#include "ledger/full_node.h"

namespace interpol {

std::string_view FullNode::apply(const Transaction& transaction, const Demand& demand, Room& room) {
  if (!demand.fault.empty()) return demand.fault;
  const Account sender = account(transaction.from);
  if (NTL::compare(sender.nonce, NTL::conv<Integer>(transaction.nonce)) != 0) return "nonce";
  if (NTL::compare(demand.needed, sender.balance) > 0) return "balance";
  if (const std::string_view lack = room.take(demand); !lack.empty()) return lack;
  accounts_[transaction.from] = {sender.balance - demand.paid, sender.nonce + 1};
  for (const auto& [authority, nonce] : demand.authorities) {
    if (NTL::compare(account(authority).nonce, nonce) == 0) ++change(authority).nonce;
  }
  credit(demand.credits);
  return "";
}

void FullNode::credit(std::span<const Credit> credits) {
  for (const Credit& each : credits) change(each.address).balance += each.amount;
}

std::vector<Rejection> FullNode::apply_transactions(const Rules& rules, const Block& block,
                                                    const Observer& observe) {
  const BlockRules block_rules(rules, block);
  Room room = block_rules.room();
  std::vector<Rejection> rejections;
  for (size_t i = 0; i < block.transactions.size(); ++i) {
    const Demand demand = block_rules.demand(i);
    const std::string_view fault = apply(block.transactions[i], demand, room);
    if (!fault.empty()) rejections.push_back({block.transactions[i].index, std::string(fault)});
    if (observe) observe(i, demand, fault.empty());
  }
  return rejections;
}

std::vector<Rejection> FullNode::apply(const Rules& rules, const Block& block,
                                       const Observer& observe) {
  std::vector<Rejection> rejections = apply_transactions(rules, block, observe);
  credit(BlockRules(rules, block).closing_credits());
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
