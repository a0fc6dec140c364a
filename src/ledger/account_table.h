#pragma once

#include "ledger/chain.h"
#include "workload/table.h"

namespace interpol {

/// Validates one block a round, from the buckets of the accounts that it touches. Its outputs are
/// those of `HistoryDelta`.
std::unique_ptr<Table> make_account_table(ChainPtr chain);

}  // namespace interpol
