#include <algorithm>
#include <bit>

#include "ledger/ethereum_signing.h"
#include "ledger/history.h"

// Users' scenarios name chains by their seed, so what this generates must never change.
namespace interpol {
namespace {

constexpr uint64_t kOpeningWei = 100'000'000'000'000'000;

Address address_of(uint64_t rank, uint64_t seed) {
  Address address;
  SeededRandom("address", {seed, rank}).fill(address);
  return address;
}

// Each doubling of the rank is as busy as the one before.
uint64_t skewed_rank(uint64_t accounts, SeededRandom& random) {
  const uint64_t first = uint64_t{1} << random.below(std::bit_width(accounts));
  return first - 1 + random.below(std::min(first, accounts - first + 1));
}

// Gives each sender a key, and so another address, and has it sign and offer a fee.
void sign_all(History& history, uint64_t seed) {
  constexpr long kBaseFee = 7;
  std::map<Address, std::pair<Digest, Address>> keys;
  for (const Transaction& transaction : history.transactions) {
    if (keys.contains(transaction.from)) continue;
    const Digest secret = Hasher("synthetic secret").add(transaction.from).finish();
    auto account = history.opening.extract(transaction.from);
    account.key() = address_of_secret(secret);
    // Fees come on top of what the payments leave.
    account.mapped().balance *= 2;
    keys[transaction.from] = {secret, account.key()};
    history.opening.insert(std::move(account));
  }
  history.rules.kind = Rules::Kind::kEthereum;
  Forks& forks = history.rules.forks;
  forks.source = Forks::Source::kSynthetic;
  forks.merge_block = 0;
  for (size_t i = 0; i <= static_cast<size_t>(Fork::kPrague); ++i) forks.entries.at(i).start = 0;
  for (Transaction& transaction : history.transactions) {
    const auto& [secret, sender] = keys[transaction.from];
    transaction.from = sender;
    if (const auto recipient = keys.find(transaction.to); recipient != keys.end())
      transaction.to = recipient->second.second;
    Details& details = history.details[{transaction.block, transaction.index}];
    details.type = 2;
    details.chain_id = 1;
    details.gas_limit = details.gas_used = Integer(21'000);
    details.price = Integer(2 * kBaseFee);
    details.most_tip = Integer(1);
    details.signature = sign_transaction(transaction, details, secret);
    Header& header = history.headers[transaction.block];
    header.miner = address_of(UINT64_MAX, seed);
    header.base_fee = Integer(kBaseFee);
  }
}

}  // namespace

History synthetic_history(const SyntheticShape& shape, uint64_t seed, Rules::Kind rules) {
  History history;
  for (uint64_t rank = 0; rank < shape.accounts; ++rank)
    history.opening[address_of(rank, seed)].balance = NTL::conv<Integer>(kOpeningWei);
  std::vector<__uint128_t> balances(shape.accounts, kOpeningWei);
  std::vector<uint64_t> nonces(shape.accounts);
  SeededRandom random("transfers", {seed});
  for (uint64_t block = 0; block < shape.blocks; ++block) {
    for (uint64_t index = 0; index < shape.per_block; ++index) {
      const uint64_t from = skewed_rank(shape.accounts, random);
      const uint64_t to = skewed_rank(shape.accounts, random);
      const uint64_t value = random.below(
          static_cast<uint64_t>(std::min<__uint128_t>(balances[from], kOpeningWei)) / 8 + 1);
      balances[from] -= value;
      balances[to] += value;
      history.transactions.push_back(
          {block, index, nonces[from]++, address_of(from, seed), address_of(to, seed), 1, {}});
      history.transactions.back().set_value(NTL::conv<Integer>(value));
    }
  }
  if (rules == Rules::Kind::kEthereum) sign_all(history, seed);
  return history;
}

}  // namespace interpol
