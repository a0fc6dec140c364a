#include "ledger/account_table.h"

#include <algorithm>
#include "ledger/decide.h"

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

class AccountTable final : public Table {
 public:
  explicit AccountTable(ChainPtr chain)
      : Table({chain->buckets.most_accounts * AccountCodec(*chain->field).width(),
               chain->buckets.stripes, chain->buckets.most_touched, chain->buckets.stripes}),
        chain_(std::move(chain)),
        codec_(*chain_->field) {}

 private:
  void measure(Work& work) const override { work.operations = operations_; }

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
    return Applied{std::move(outputs), std::move(edits)};
  }

  ChainPtr chain_;
  AccountCodec codec_;
  Operations operations_;
  std::optional<Visit> visit_;
};

}  // namespace

std::unique_ptr<Table> make_account_table(ChainPtr chain) {
  return std::make_unique<AccountTable>(std::move(chain));
}

}  // namespace interpol
