#include "ledger/account_table.h"

#include "ledger/decide.h"
#include "ledger/evm/bucket_table.h"
#include "ledger/evm/layout.h"
#include "ledger/history.h"

namespace interpol {
namespace {

// Fewer would make the tags outweigh a shard, and more would add to the traffic.
constexpr size_t kAccountsPerBucket = 24;
// These rules set no limit on a block, so an exchange holds as much as one of mainnet's may need.
constexpr uint64_t kGasOfExchange = 30'000'000;
// A value is the nonce, and then the balance without the zeros at its end. It has at least so many
// bytes, so that a usual payment moves no other entry.
constexpr size_t kLeastValueBytes = 20;

using AccountBytes = std::array<uint8_t, sizeof(uint64_t) + sizeof(AccountRecord::balance)>;

class AccountTable final : public evm::BucketTable {
 public:
  explicit AccountTable(ChainPtr chain)
      : BucketTable(chain->table.value()), chain_(std::move(chain)) {}

 private:
  void measure(Work& work) const override {
    BucketTable::measure(work);
    work.operations = operations_;
  }

  void begin_block(Round round) override {
    round_ = round;
    std::vector<Address> addresses =
        settlement_.emplace(chain_->rules, chain_->block(round)).addresses();
    chain_->count(settlement_->block, operations_);
    if (round + 1 == chain_->rounds())
      addresses.insert(addresses.end(), chain_->watch.begin(), chain_->watch.end());
    for (const Address& address : addresses) fetch_around(key_of_account(*chain_, address));
  }

  std::optional<Decision> decide() override {
    std::map<Address, AccountRecord> accounts;
    const auto find = [&](const Address& address) -> AccountRecord& {
      const auto [found, is_new] = accounts.try_emplace(address);
      if (!is_new) return found->second;
      const evm::Key key = key_of_account(*chain_, address);
      found->second = unpack_account(address, evm::find_value(*fetch_around(key), key));
      return found->second;
    };
    Decision decision{interpol::decide(*chain_, round_, settlement_.value(), find), {}};
    for (const auto& [address, account] : accounts)
      decision.changes.push_back({key_of_account(*chain_, address), pack_account(account)});
    return decision;
  }

  ChainPtr chain_;
  Operations operations_;
  Round round_ = 0;
  std::optional<Settlement> settlement_;
};

}  // namespace

// The hash comes first, so that buckets are even.
evm::Key key_of_account(const Chain& chain, const Address& address) {
  evm::Key key = evm::first_key_of(evm::Family::kAccount);
  store_unaligned(__builtin_bswap64(hash_address(address, chain.hash_key)), &key[1]);
  std::ranges::copy(address, &key[1 + sizeof(uint64_t)]);
  return key;
}

Bytes pack_account(const AccountRecord& account) {
  Bytes value = ByteWriter().put(account.nonce).put(account.balance).take();
  while (!value.empty() && value.back() == 0) value.pop_back();
  if (!value.empty()) value.resize(std::max(value.size(), kLeastValueBytes));
  return value;
}

AccountRecord unpack_account(const Address& address, ByteSpan value) {
  AccountBytes whole{};
  std::ranges::copy(value.first(std::min(value.size(), whole.size())), whole.begin());
  return {address, load_unaligned<decltype(AccountRecord::balance)>(&whole[sizeof(uint64_t)]),
          load_unaligned<uint64_t>(whole.data())};
}

void add_table(const History& history, const Blocks& blocks, Chain& chain) {
  // The key is public, as it would be on a real chain. Crowding a bucket splits it, and no more.
  Hasher hasher("bucket key");
  for (const auto& entry : history.opening) hasher.add(entry.first);
  chain.hash_key = load_unaligned<HashKey>(hasher.finish().data());
  chain.opening_rows = opening_in_stored_order(history, blocks.data_blocks, chain);

  std::vector<evm::Entry> entries;
  for (const auto& [address, account] : history.opening) {
    if (Bytes value = pack_account(AccountRecord::of(address, account)); !value.empty())
      entries.push_back({key_of_account(chain, address), std::move(value)});
  }
  std::ranges::sort(entries, {}, &evm::Entry::key);
  Bytes all;
  std::vector<uint64_t> starts{0};
  const evm::EntryStream stream = evm::entries_in(entries);
  const evm::Cut cut = evm::cut_into_buckets(stream, evm::bytes_for(kAccountsPerBucket, stream),
                                             [&](ByteSpan bucket) {
                                               all.insert(all.end(), bucket.begin(), bucket.end());
                                               starts.push_back(all.size());
                                             });
  chain.table = {chain.field,
                 {blocks.data_blocks, blocks.nodes, chain.watch.size(), cut.target_bytes,
                  cut.entries, cut.state_bytes, 0, kGasOfExchange},
                 {make_record_source(all, 1),
                  make_record_source(bytes_of(std::span(starts)), sizeof(uint64_t))}};
}

std::unique_ptr<Table> make_account_table(ChainPtr chain) {
  return std::make_unique<AccountTable>(std::move(chain));
}

}  // namespace interpol
