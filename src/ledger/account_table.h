#pragma once

#include "ledger/chain.h"
#include "scheme/blocks.h"
#include "workload/table.h"

// Under `payments` and `ethereum`, each entry of a table is an account.
namespace interpol {

struct History;

/// So that a length fits in an element.
constexpr size_t kLeastTableFieldBits = 30;

evm::Key key_of_account(const Chain& chain, const Address& address);
/// An entry's value. An account that has never been used has none.
Bytes pack_account(const AccountRecord& account);
/// Takes any bytes, since a baseline with no keys believes what it is sent.
AccountRecord unpack_account(const Address& address, ByteSpan value);

/// Cuts the opening accounts into buckets, and sets the chain's `table`, `hash_key` and
/// `opening_rows`. The table depends on no block.
void add_table(const History& history, const Blocks& blocks, Chain& chain);

/// Validates one block a round, from the buckets of the accounts that it touches. Its outputs are
/// those of `HistoryDelta`.
std::unique_ptr<Table> make_account_table(ChainPtr chain);

}  // namespace interpol
