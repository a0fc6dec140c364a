#pragma once

#include "ledger/chain.h"
#include "ledger/settlement.h"

namespace interpol {

/// What the jobs of the table store have in common: they look accounts up, so they have no rows to
/// read and no z to make.
class LookupJob : public Job {
 public:
  explicit LookupJob(ChainPtr chain) : chain_(std::move(chain)) {}

  Round rounds() const final { return chain_->rounds(); }
  bool grows() const final { return true; }
  size_t cols() const final { return 1; }
  void read_row(size_t /*row*/, View out) final { set_zero(out); }
  size_t batch(Round /*round*/) const final { return 1; }
  Matrix expand(const Field& field, Round /*round*/) const final { return field.zeros(1, 1); }
  std::optional<Matrix> weights(const Field& /*field*/, Round /*round*/) const final {
    return std::nullopt;
  }

  Operations operations() const final { return operations_; }

 protected:
  Operations operations_;
  ChainPtr chain_;
};

/// The block's decision, and after the last block the watched balances.
inline Outputs decide(const Chain& chain, Round round, const Settlement& settlement,
                      const std::function<AccountRecord&(const Address&)>& find) {
  Outputs outputs{format_decision(settlement.apply(find))};
  if (round + 1 < chain.rounds()) return outputs;
  for (const Address& address : chain.watch) outputs.push_back(to_decimal(find(address).amount()));
  return outputs;
}

}  // namespace interpol
