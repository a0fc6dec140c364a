#pragma once

#include "ledger/chain.h"
#include "ledger/settlement.h"

namespace interpol {

/// The block's decision, and after the last block the watched balances.
inline Outputs decide(const Chain& chain, Round round, const Settlement& settlement,
                      const std::function<AccountRecord&(const Address&)>& find) {
  Outputs outputs{format_decision(settlement.apply(find))};
  if (round + 1 < chain.rounds()) return outputs;
  for (const Address& address : chain.watch) outputs.push_back(to_decimal(find(address).amount()));
  return outputs;
}

}  // namespace interpol
