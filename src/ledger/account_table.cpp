#include "ledger/account_table.h"

#include <algorithm>
#include <unordered_map>
#include "ledger/decide.h"
#include "support/invariant.h"

namespace interpol {
namespace {

// A block, with the accounts that it touches in the order of their buckets. New accounts go to the
// end of their bucket in this order, even if the block then gives them nothing.
struct Visit {
  Visit(const Chain& chain, Round number, Operations& operations)
      : round(number), settlement(chain.rules, chain.block(number)) {
    chain.count(settlement.block, operations);
    std::vector<Address> addresses = settlement.addresses();
    if (number + 1 == chain.rounds())
      addresses.insert(addresses.end(), chain.watch.begin(), chain.watch.end());
    for (const Address& address : addresses)
      accounts.emplace_back(chain.buckets.of(address), address);
    std::ranges::sort(accounts);
    accounts.erase(std::unique(accounts.begin(), accounts.end()), accounts.end());
    for (const auto& account : accounts) {
      if (buckets.empty() || buckets.back() != account.first) buckets.push_back(account.first);
    }
  }

  // `records` has one for each of `accounts`.
  Outputs settle(const Chain& chain, std::vector<AccountRecord>& records) const {
    return decide(chain, round, settlement, [&](const Address& address) -> AccountRecord& {
      return records[std::ranges::lower_bound(accounts,
                                              std::pair(chain.buckets.of(address), address)) -
                     accounts.begin()];
    });
  }

  Round round;
  Settlement settlement;
  std::vector<std::pair<uint32_t, Address>> accounts;
  RowList buckets;
};

// Goes through the blocks from the opening, and keeps the buckets that they touch.
class Replay {
 public:
  Replay(const Chain& chain, Operations& operations) : chain_(chain), operations_(operations) {}

  const std::vector<AccountRecord>& bucket_before(Round round, uint32_t bucket) {
    invariant(round >= next_, "a replay goes forward");
    while (next_ < round) step();
    return load(bucket);
  }

  Round next() const { return next_; }
  size_t size_bytes() const { return accounts_ * sizeof(AccountRecord); }

 private:
  std::vector<AccountRecord>& load(uint32_t bucket) {
    const auto [entry, is_new] = buckets_.try_emplace(bucket);
    if (is_new) {
      entry->second = std::move(
          read_stripe(chain_, bucket / chain_.buckets.shards)[bucket % chain_.buckets.shards]);
      accounts_ += entry->second.size();
    }
    return entry->second;
  }

  AccountRecord& find(uint32_t bucket, const Address& address) {
    std::vector<AccountRecord>& accounts = load(bucket);
    const auto found = std::ranges::find(accounts, address, &AccountRecord::address);
    if (found != accounts.end()) return *found;
    ++accounts_;
    return accounts.emplace_back(AccountRecord{address});
  }

  void step() {
    const Visit visit(chain_, next_++, operations_);
    std::vector<AccountRecord> records;
    for (const auto& [bucket, address] : visit.accounts) records.push_back(find(bucket, address));
    visit.settle(chain_, records);
    for (size_t i = 0; i < records.size(); ++i)
      find(visit.accounts[i].first, records[i].address) = records[i];
  }

  const Chain& chain_;
  Operations& operations_;
  Round next_ = 0;
  std::unordered_map<uint32_t, std::vector<AccountRecord>> buckets_;
  size_t accounts_ = 0;
};

class AccountTable final : public Table {
 public:
  explicit AccountTable(ChainPtr chain)
      : Table({chain->buckets.most_accounts * AccountCodec(*chain->field).width(),
               chain->buckets.stripes, chain->buckets.most_touched, chain->buckets.stripes}),
        chain_(std::move(chain)),
        codec_(*chain_->field) {}

 private:
  void measure(Work& work) const override {
    work.operations = operations_;
    work.archive_bytes = replay_ ? replay_->size_bytes() : 0;
  }

  std::vector<Bytes> opening(uint32_t stripe) const override {
    std::vector<Bytes> buckets;
    for (const std::vector<AccountRecord>& accounts : read_stripe(*chain_, stripe))
      buckets.push_back(codec_.pack(accounts));
    return buckets;
  }

  const Visit& visit(Round round) {
    if (!visit_ || visit_->round != round) visit_.emplace(*chain_, round, operations_);
    return *visit_;
  }

  const RowList& touched(Round round) override { return visit(round).buckets; }

  std::variant<More, Applied> apply(const Field& field, Round round,
                                    std::span<const Bytes> buckets) override {
    Edits edits;
    const Visit& block = visit(round);
    std::vector<AccountRecord> records;
    Matrix before = field.zeros(block.accounts.size(), codec_.width());
    size_t index = 0;
    size_t added = 0;
    for (const auto& [bucket, address] : block.accounts) {
      if (bucket != block.buckets[index]) {
        ++index;
        added = 0;
      }
      const Bytes& column = buckets[index];
      const std::optional<size_t> found = codec_.find(column, address);
      const size_t end = column.size() / codec_.size_bytes();
      // Only a bucket that was believed without a check can be too long.
      const size_t place =
          std::min<size_t>(found ? *found : end + added++, chain_->buckets.most_accounts - 1);
      uint8_t* old = before.row(records.size()).data;
      if (found) std::memcpy(old, &column[*found * codec_.size_bytes()], codec_.size_bytes());
      records.push_back(found ? codec_.unpack(old) : AccountRecord{address});
      edits.buckets.push_back(bucket);
      edits.positions.push_back(static_cast<uint32_t>(place * codec_.width()));
    }
    Outputs outputs = block.settle(*chain_, records);
    edits.differences = field.zeros(records.size(), codec_.width());
    for (size_t i = 0; i < records.size(); ++i)
      codec_.pack(records[i], edits.differences.row(i).data);
    field.subtract(before, edits.differences);
    next_ = round + 1;
    if (replay_ && replay_->next() + kRoundsKept < next_) replay_.reset();
    return Applied{std::move(outputs), std::move(edits)};
  }

  Bytes replay(Round round, uint32_t bucket) override {
    if (!replay_) replay_.emplace(*chain_, operations_);
    return codec_.pack(replay_->bucket_before(round, bucket));
  }

  ChainPtr chain_;
  AccountCodec codec_;
  Operations operations_;
  std::optional<Visit> visit_;
  std::optional<Replay> replay_;
};

}  // namespace

std::unique_ptr<Table> make_account_table(ChainPtr chain) {
  return std::make_unique<AccountTable>(std::move(chain));
}

}  // namespace interpol
