#pragma once

#include "ledger/chain.h"

namespace interpol {

/// Validates one block a round, from the buckets of the accounts that it touches. Its outputs are
/// those of `LedgerJob`.
std::unique_ptr<Job> make_table_job(ChainPtr chain);

}  // namespace interpol
