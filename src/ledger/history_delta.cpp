#include "ledger/history_delta.h"

namespace interpol {

HistoryDelta::HistoryDelta(ChainPtr chain, std::unique_ptr<Archive> archive)
    : Delta({chain->opening_height(), chain->most_rows(), chain->segments.cols()}),
      chain_(std::move(chain)),
      archive_(std::move(archive)),
      heights_{static_cast<uint32_t>(chain_->opening_height())} {}

void HistoryDelta::read_row(size_t row, View out) {
  if (row < heights_.front()) return chain_->opening_rows->read(row * cols(), out);
  if (row < heights_.back()) return archive_->read_row(row - heights_.front(), out);
  set_zero(out);
}

void HistoryDelta::measure(Work& work) const {
  work.operations = operations_;
  work.archive_bytes = heights_.back() * cols() * chain_->field->element_bytes();
}

const std::vector<Address>& HistoryDelta::addresses(Round round) const {
  if (latest_batch_.first != round) latest_batch_ = {round, chain_->batch(round)};
  return latest_batch_.second;
}

Matrix HistoryDelta::expand(const Field& field, Round round) const {
  Matrix z = field.zeros(batch(round), cols());
  Matrix x = field.zeros(1, 1);
  for (size_t i = 0; i < z.rows(); ++i) {
    store_address(addresses(round)[i], x);
    field.powers(x, z.row(i));
  }
  return z;
}

Outputs HistoryDelta::finish(const Field& field, Round round, ConstView w) {
  std::map<Address, Integer> sealed;
  for (size_t i = 0; i < w.rows; ++i)
    sealed[addresses(round)[i]] = to_integer(chain_->segments.look_up(field, w.row(i)));
  const Integer order = order_of(field);
  // Part of an account's history may be sealed while the rest is not, so only the sum is in range.
  const auto account = [&](const Address& address) {
    const auto recent = tail_.find(address);
    return Account::unpack(recent == tail_.end() ? sealed[address]
                                                 : (sealed[address] + recent->second) % order);
  };

  std::vector<Rejection> rejections;
  const Block block = chain_->block(round);
  const BlockRules rules(chain_->rules, block);
  Room room = rules.room();
  chain_->count(block, operations_);
  const auto credit = [&](const std::vector<Credit>& credits) {
    for (const Credit& each : credits) tail_[each.address] += each.amount;
  };
  for (size_t i = 0; i < block.transactions.size(); ++i) {
    const Transaction& transaction = block.transactions[i];
    const Demand demand = rules.demand(i);
    const Account sender = account(transaction.from);
    if (!demand.fault.empty()) {
      rejections.push_back({transaction.index, std::string(demand.fault)});
    } else if (NTL::IsZero(sender.nonce - NTL::conv<Integer>(transaction.nonce)) == 0) {
      rejections.push_back({transaction.index, "nonce"});
    } else if (NTL::sign(sender.balance - demand.needed) < 0) {
      rejections.push_back({transaction.index, "balance"});
    } else if (const std::string_view lack = room.take(demand); !lack.empty()) {
      rejections.push_back({transaction.index, std::string(lack)});
    } else {
      tail_[transaction.from] += Account{-demand.paid, Integer(1)}.packed();
      for (const auto& [authority, nonce] : demand.authorities) {
        if (NTL::IsZero(account(authority).nonce - nonce) != 0)
          tail_[authority] += Account{{}, Integer(1)}.packed();
      }
      credit(demand.credits);
    }
  }
  credit(rules.closing_credits());
  Outputs outputs{format_decision(rejections)};
  if (round + 1 == chain_->rounds()) {
    for (const Address& address : chain_->watch)
      outputs.push_back(to_decimal(account(address).balance));
  }
  seal_full_stripes();
  return outputs;
}

void HistoryDelta::seal_full_stripes() {
  const Segments& segments = chain_->segments;
  heights_.push_back(heights_.back());
  while (tail_.size() >= segments.stripe_entries()) {
    std::vector<Entry> entries;
    while (entries.size() < segments.stripe_entries()) {
      const auto first = tail_.extract(tail_.begin());
      entries.push_back({first.key(), first.mapped()});
    }
    operations_.sealing_steps += sealing_steps(segments.accounts) * segments.stripe;
    archive_->seal_stripe(*chain_->field, segments, entries);
    heights_.back() += static_cast<uint32_t>(segments.stripe_rows());
  }
}

}  // namespace interpol
