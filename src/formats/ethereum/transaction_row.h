#pragma once

#include <functional>

#include "ledger/transaction.h"
#include "support/text.h"

namespace interpol {

/// A transaction as one export lists it.
struct TransactionRow {
  Transaction transaction;
  bool has_index = false;
  bool has_nonce = false;
  /// In lower case. Empty if the export has none.
  std::string hash;
};

/// The cell under a `plain_name`, if there is such a column.
using CellFinder = std::function<std::optional<std::string>(std::string_view)>;

/// Whether the columns are meant as those of transactions, though some may be missing.
bool names_transaction_columns(const CellFinder& find);
/// Throws `InputError` if a column is missing or shows the table to be something else.
void expect_transaction_columns(const CellFinder& find);
TransactionRow read_transaction_row(const CellFinder& find);

/// Decimal ether as wei, exactly.
Integer parse_ether(std::string_view text);

using RowVisitor = std::function<void(TransactionRow)>;
void read_transaction_csv(std::string_view text, const RowVisitor& visit);
/// One document or one a line: transactions, blocks, JSON-RPC responses or arrays of these.
void read_transaction_json(std::string_view text, const RowVisitor& visit);

}  // namespace interpol
