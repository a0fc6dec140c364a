#pragma once

#include <memory>
#include "formats/ethereum/record.h"
#include "ledger/block.h"

namespace interpol {

/// A transaction as one export lists it.
struct TransactionRow {
  Transaction transaction;
  bool has_index = false;
  bool has_nonce = false;
  /// Explorers export the transactions of one address, and so only some of other senders'.
  bool is_of_one_address = false;
  bool hides_authorizations = false;
  /// In lower case. Empty if the export has none.
  std::string hash;
  /// Null if the rules need nothing more of it.
  std::shared_ptr<Details> details;
};

/// Etherscan lists an opening balance as a transaction from GENESIS.
bool is_allocation(const Record& record);
TransactionRow read_transaction_row(const Record& record);

/// Also as PostgreSQL writes bytes, after \x.
Address parse_exported_address(std::string_view text);
/// Whether a transaction's or a receipt's status says that the call failed.
bool has_failed(const Record& record);

}  // namespace interpol
