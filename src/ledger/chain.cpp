#include "ledger/chain.h"

#include <algorithm>

namespace interpol {

size_t Chain::most_rows() const {
  return opening_height() +
         2 * transactions->size() / segments.stripe_entries() * segments.stripe_rows();
}

size_t Chain::largest_batch() const {
  uint64_t largest = 0;
  for (Round round = 0; round < rounds(); ++round)
    largest = std::max(largest, block_starts[round + 1] - block_starts[round]);
  return largest + watch.size();
}

std::vector<Transaction> Chain::block(Round round) const {
  std::vector<Transaction> block(block_starts[round + 1] - block_starts[round]);
  transactions->read(block_starts[round],
                     {reinterpret_cast<uint8_t*>(block.data()), 1, block.size(),
                      sizeof(Transaction), block.size() * sizeof(Transaction)});
  return block;
}

std::vector<Address> Chain::batch(Round round) const {
  std::vector<Address> addresses;
  if (round + 1 == rounds()) addresses = watch;
  for (const Transaction& transaction : block(round)) addresses.push_back(transaction.from);
  std::ranges::sort(addresses);
  addresses.erase(std::unique(addresses.begin(), addresses.end()), addresses.end());
  return addresses;
}

Digest Chain::digest() const {
  return Hasher("chain").add(transactions->digest()).add(opening_rows->digest()).finish();
}

}  // namespace interpol
