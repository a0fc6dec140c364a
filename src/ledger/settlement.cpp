#include "ledger/settlement.h"

#include <algorithm>

namespace interpol {
namespace {

using Words = decltype(AccountRecord::balance);

void change(Words& balance, const Integer& amount, int64_t sign) {
  const Words words = low_bytes<Words>(amount);
  int64_t carry = 0;
  for (size_t i = 0; i < words.size(); ++i) {
    carry += int64_t{balance[i]} + sign * words[i];
    balance[i] = static_cast<uint32_t>(carry);
    carry >>= 32;
  }
}

bool covers(const Words& balance, const Integer& amount) {
  const Words words = low_bytes<Words>(amount);
  return NTL::NumBits(amount) <= kAmountBits &&
         !std::lexicographical_compare(balance.rbegin(), balance.rend(), words.rbegin(),
                                       words.rend());
}

}  // namespace

AccountRecord AccountRecord::of(const Address& address, const Account& account) {
  return {address, low_bytes<Words>(account.balance), NTL::conv<unsigned long>(account.nonce)};
}

Integer AccountRecord::amount() const {
  return NTL::ZZFromBytes(reinterpret_cast<const uint8_t*>(balance.data()), sizeof balance);
}

Settlement::Settlement(const Rules& rules, Block whole) : block(std::move(whole)) {
  const BlockRules block_rules(rules, block);
  demands.reserve(block.transactions.size());
  for (size_t i = 0; i < block.transactions.size(); ++i) demands.push_back(block_rules.demand(i));
  room = block_rules.room();
  closing = block_rules.closing_credits();
}

std::vector<Address> Settlement::addresses() const {
  std::vector<Address> all;
  for (size_t i = 0; i < demands.size(); ++i) {
    all.push_back(block.transactions[i].from);
    for (const Credit& credit : demands[i].credits) all.push_back(credit.address);
    for (const auto& authority : demands[i].authorities) all.push_back(authority.first);
  }
  for (const Credit& credit : closing) all.push_back(credit.address);
  return all;
}

std::vector<Rejection> Settlement::apply(
    const std::function<AccountRecord&(const Address&)>& find) const {
  const auto pay = [&](const std::vector<Credit>& credits) {
    for (const Credit& credit : credits) change(find(credit.address).balance, credit.amount, 1);
  };
  std::vector<Rejection> rejections;
  Room left = room;
  for (size_t i = 0; i < demands.size(); ++i) {
    const Transaction& transaction = block.transactions[i];
    const Demand& demand = demands[i];
    AccountRecord& sender = find(transaction.from);
    const std::string_view fault = !demand.fault.empty()                    ? demand.fault
                                   : sender.nonce != transaction.nonce      ? "nonce"
                                   : !covers(sender.balance, demand.needed) ? "balance"
                                                                            : left.take(demand);
    if (!fault.empty()) {
      rejections.push_back({transaction.index, std::string(fault)});
      continue;
    }
    change(sender.balance, demand.paid, -1);
    ++sender.nonce;
    for (const auto& [authority, nonce] : demand.authorities) {
      uint64_t& found = find(authority).nonce;
      if (found == NTL::conv<unsigned long>(nonce)) ++found;
    }
    pay(demand.credits);
  }
  pay(closing);
  return rejections;
}

}  // namespace interpol
