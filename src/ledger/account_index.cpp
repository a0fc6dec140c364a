#include "ledger/account_index.h"

#include "ledger/decide.h"
#include "ledger/replica.h"

namespace interpol {
namespace {

constexpr uint64_t kVacant = UINT64_MAX;

class ReplicaDelta final : public Replica {
 public:
  explicit ReplicaDelta(ChainPtr chain) : chain_(std::move(chain)) {}

  void measure(Work& work) const override {
    work.operations = operations_;
    work.block_bytes = index_ ? index_->size_bytes() : 0;
  }

  void prepare() override {
    const Chain& chain = *chain_;
    index_.emplace(chain.opening_rows->size());
    chain.opening_rows->stream(sizeof(AccountRecord), [&](ConstView records) {
      for (size_t i = 0; i < records.cols; ++i) {
        const auto account = load_unaligned<AccountRecord>(records.address(0, i));
        (*index_)[account.address] = account;
      }
    });
  }

  Outputs finish(const Field& /*field*/, Round round, ConstView /*w*/) override {
    return index_.value().validate(*chain_, round, operations_);
  }

 private:
  ChainPtr chain_;
  Operations operations_;
  std::optional<AccountIndex> index_;
};

}  // namespace

AccountIndex::AccountIndex(size_t accounts)
    : places_(accounts + accounts / 4 + 8, {.nonce = kVacant}) {}

AccountRecord& AccountIndex::operator[](const Address& address) {
  if (10 * count_ > 9 * (places_.size() - 2)) {
    AccountIndex larger(places_.size());
    for (const AccountRecord& account : places_) {
      if (account.nonce != kVacant) larger[account.address] = account;
    }
    *this = std::move(larger);
  }
  size_t place = hash_address(address, {}) % places_.size();
  while (places_[place].nonce != kVacant && places_[place].address != address)
    place = place + 1 == places_.size() ? 0 : place + 1;
  if (places_[place].nonce == kVacant) {
    places_[place] = {address};
    ++count_;
  }
  return places_[place];
}

Outputs AccountIndex::validate(const Chain& chain, Round round, Operations& operations) {
  const Settlement settlement(chain.rules, chain.block(round));
  chain.count(settlement.block, operations);
  return decide(chain, round, settlement,
                [this](const Address& address) -> AccountRecord& { return (*this)[address]; });
}

std::unique_ptr<Delta> make_replica(ChainPtr chain) {
  return std::make_unique<ReplicaDelta>(std::move(chain));
}

}  // namespace interpol
