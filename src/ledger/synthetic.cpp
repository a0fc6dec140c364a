#include <algorithm>
#include <bit>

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

}  // namespace

History synthetic_history(const SyntheticShape& shape, uint64_t seed) {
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
  return history;
}

}  // namespace interpol
