#include "ledger/chain.h"

#include <sodium/crypto_shorthash.h>
#include <algorithm>
#include "ledger/ethereum_signing.h"

namespace interpol {

uint64_t hash_address(const Address& address, const HashKey& key) {
  std::array<uint8_t, crypto_shorthash_BYTES> hash{};
  crypto_shorthash(hash.data(), address.data(), address.size(), key.data());
  return load_unaligned<uint64_t>(hash.data());
}

size_t Chain::most_rows() const {
  return opening_height() + (2 * transactions->size() + further_entries) /
                                segments.stripe_entries() * segments.stripe_rows();
}

size_t Chain::largest_batch() const {
  uint64_t largest = 0;
  for (Round round = 0; round < rounds(); ++round)
    largest = std::max(largest, block_starts[round + 1] - block_starts[round]);
  return std::max<size_t>(1, largest + most_authorities + watch.size());
}

Block Chain::block(Round round) const {
  Block block;
  block.transactions = transactions->read_records<Transaction>(
      block_starts[round], block_starts[round + 1] - block_starts[round]);
  block.details.resize(block.transactions.size());
  if (extra_starts.empty()) return block;
  decode_extras(extras->read_records<uint8_t>(extra_starts[round],
                                              extra_starts[round + 1] - extra_starts[round]),
                block);
  return block;
}

std::vector<Address> Chain::batch(Round round) const {
  std::vector<Address> addresses;
  if (round + 1 == rounds()) addresses = watch;
  const Block asked = block(round);
  for (const Transaction& transaction : asked.transactions) addresses.push_back(transaction.from);
  for (const Details& details : asked.details) {
    for (const Authorization& authorization : details.authorizations) {
      if (const std::optional<Address> authority = recover_authority(authorization))
        addresses.push_back(*authority);
    }
  }
  // A round needs a z, even for an empty block.
  if (addresses.empty()) addresses.emplace_back();
  std::ranges::sort(addresses);
  addresses.erase(std::unique(addresses.begin(), addresses.end()), addresses.end());
  return addresses;
}

void Chain::count(const Block& block, Operations& operations) const {
  operations.transactions += block.transactions.size();
  for (const Details& details : block.details)
    operations.recoveries +=
        details.authorizations.size() + (rules.is_ethereum() && details.signature ? 1 : 0);
}

Digest Chain::digest() const {
  Hasher hasher("chain");
  hasher.add(transactions->digest()).add(opening_rows->digest());
  if (!extra_starts.empty()) hasher.add(extras->digest()).add(ByteWriter().put(rules).bytes());
  return hasher.finish();
}

}  // namespace interpol
