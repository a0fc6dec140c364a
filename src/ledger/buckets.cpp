#include "ledger/buckets.h"

#include <sodium/crypto_shorthash.h>
#include <algorithm>
#include <numeric>
#include <set>
#include "ledger/history.h"

namespace interpol {
namespace {

// Fewer would make the tags outweigh a shard, and more would add to the traffic.
constexpr size_t kAccountsPerBucket = 24;

}  // namespace

uint64_t hash_address(const Address& address, const HashKey& key) {
  std::array<uint8_t, crypto_shorthash_BYTES> hash{};
  crypto_shorthash(hash.data(), address.data(), address.size(), key.data());
  return load_unaligned<uint64_t>(hash.data());
}

void AccountCodec::pack(const AccountRecord& account, uint8_t* out) const {
  std::array<uint8_t, sizeof account + 1> bytes{};
  store_unaligned(account, bytes.data());
  bytes.back() = 1;
  for (size_t done = 0; done < bytes.size(); done += payload_, out += element_bytes_)
    std::memcpy(out, &bytes[done], std::min(payload_, bytes.size() - done));
}

Bytes AccountCodec::pack(std::span<const AccountRecord> accounts) const {
  Bytes bucket(accounts.size() * size_bytes());
  for (size_t i = 0; i < accounts.size(); ++i) pack(accounts[i], &bucket[i * size_bytes()]);
  return bucket;
}

AccountRecord AccountCodec::unpack(const uint8_t* elements) const {
  std::array<uint8_t, sizeof(AccountRecord)> bytes{};
  for (size_t done = 0; done < bytes.size(); done += payload_, elements += element_bytes_)
    std::memcpy(&bytes[done], elements, std::min(payload_, bytes.size() - done));
  return load_unaligned<AccountRecord>(bytes.data());
}

std::optional<size_t> AccountCodec::find(ByteSpan bucket, const Address& address) const {
  const size_t size = size_bytes();
  for (size_t place = 0; (place + 1) * size <= bucket.size(); ++place) {
    if (bucket[place * size] == address[0] && unpack(&bucket[place * size]).address == address)
      return place;
  }
  return std::nullopt;
}

void add_table(const History& history, size_t shards, Chain& chain) {
  Buckets& buckets = chain.buckets;
  buckets.shards = shards;
  std::set<Address> fresh;
  const auto note = [&](const std::vector<Address>& addresses) {
    for (const Address& address : addresses) {
      if (!history.opening.contains(address)) fresh.insert(address);
    }
  };
  history.for_each_block([&](const Block& block) {
    std::vector<Address> addresses = Settlement(history.rules, block).addresses();
    note(addresses);
    std::ranges::sort(addresses);
    buckets.most_touched = std::max<uint64_t>(
        buckets.most_touched, std::unique(addresses.begin(), addresses.end()) - addresses.begin());
  });
  note(chain.watch);
  buckets.most_touched += chain.watch.size();
  buckets.stripes = std::max<size_t>(
      1, divide_up(history.opening.size() + fresh.size(), kAccountsPerBucket * shards));

  // It is public, as it would be on a real chain. Crowding a bucket makes it long, and no more.
  Hasher hasher("bucket key");
  for (const auto& entry : history.opening) hasher.add(entry.first);
  buckets.key = load_unaligned<HashKey>(hasher.finish().data());

  std::vector<uint64_t> starts(buckets.count() + 1);
  for (const auto& entry : history.opening) ++starts[buckets.of(entry.first) + 1];
  std::vector<uint64_t> sizes(starts.begin() + 1, starts.end());
  for (const Address& address : fresh) ++sizes[buckets.of(address)];
  buckets.most_accounts = std::ranges::max(sizes);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  chain.bucket_starts = make_record_source(bytes_of(std::span(starts)), sizeof(uint64_t));
  Matrix records(1, history.opening.size(), sizeof(AccountRecord));
  for (const auto& [address, account] : history.opening)
    store_unaligned(AccountRecord::of(address, account),
                    records.at(0, starts[buckets.of(address)]++).data);
  chain.opening_rows = make_memory_source(std::move(records));
}

std::vector<std::vector<AccountRecord>> read_stripe(const Chain& chain, uint32_t stripe) {
  const size_t shards = chain.buckets.shards;
  const auto starts = chain.bucket_starts->read_records<uint64_t>(stripe * shards, shards + 1);
  const auto accounts = chain.opening_rows->read_records<AccountRecord>(
      starts.front(), starts.back() - starts.front());
  std::vector<std::vector<AccountRecord>> buckets;
  for (size_t shard = 0; shard + 1 < starts.size(); ++shard)
    buckets.emplace_back(accounts.data() + (starts[shard] - starts.front()),
                         accounts.data() + (starts[shard + 1] - starts.front()));
  return buckets;
}

}  // namespace interpol
