// Stored logs name their data by this digest, so what it covers must never change.
#include <set>

#include "ledger/chain.h"
#include "ledger/history.h"

namespace interpol {
namespace {

Bytes first_encoding_of(const Rules& rules) {
  const Forks& forks = rules.forks;
  const bool has_config = forks.source == Forks::Source::kConfig;
  ByteWriter writer;
  writer.put(rules.kind).put(has_config ? forks.chain_id : 0);
  for (const Fork fork :
       {Fork::kHomestead, Fork::kByzantium, Fork::kConstantinople, Fork::kIstanbul})
    writer.put(forks[fork].start);
  writer.put(forks.merge_block).put(forks[Fork::kShanghai].start).put(forks[Fork::kPrague].start);
  const Forks eras = has_config ? forks : Forks();
  for (const Fork fork : {Fork::kCancun, Fork::kPrague, Fork::kBpo1, Fork::kBpo2, Fork::kBpo3,
                          Fork::kBpo4, Fork::kBpo5, Fork::kBpo6})
    writer.put(eras[fork].start).put(eras[fork].blob_divisor);
  return writer.take();
}

}  // namespace

// The order is by a hash, modulo a number that follows from all the accounts that the chain
// reaches.
SourcePtr opening_in_stored_order(const History& history, size_t shards, const Chain& chain) {
  std::set<Address> fresh(chain.watch.begin(), chain.watch.end());
  history.for_each_block([&](const Block& block) {
    for (const Address& address : Settlement(history.rules, block).addresses())
      fresh.insert(address);
  });
  std::erase_if(fresh, [&](const Address& address) { return history.opening.contains(address); });
  const size_t groups =
      shards * std::max<size_t>(1, divide_up(history.opening.size() + fresh.size(), 24 * shards));
  std::vector<std::pair<uint64_t, AccountRecord>> accounts;
  for (const auto& [address, account] : history.opening)
    accounts.emplace_back(hash_address(address, chain.hash_key) % groups,
                          AccountRecord::of(address, account));
  std::ranges::stable_sort(accounts, {}, &std::pair<uint64_t, AccountRecord>::first);
  Matrix records(1, accounts.size(), sizeof(AccountRecord));
  for (size_t i = 0; i < accounts.size(); ++i)
    store_unaligned(accounts[i].second, records.at(0, i).data);
  return make_memory_source(std::move(records));
}

Digest Chain::first_digest() const {
  Hasher hasher("chain");
  hasher.add(transactions->digest()).add(opening_rows->digest());
  if (extra_starts.empty()) return hasher.finish();
  ByteWriter all;
  for (Round round = 0; round < rounds(); ++round) all.put_raw(encode_first_extras(block(round)));
  return hasher.add(make_record_source(all.bytes(), 1)->digest())
      .add(first_encoding_of(rules))
      .finish();
}

}  // namespace interpol
