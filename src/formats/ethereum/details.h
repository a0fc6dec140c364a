#pragma once

#include "formats/ethereum/record.h"
#include "ledger/block.h"

namespace interpol {

/// With `only_authorizations`, the other fields are not looked at, so a fault in them does no harm.
Details read_details(const Record& transaction, bool only_authorizations);
/// Whether it is of the type that has authorisations, and the export does not list them.
bool hides_authorizations(const Record& transaction);
/// From a receipt, or from a transaction that has its receipt's columns.
void read_receipt(const Record& record, Details& details);
/// Fills in what a block's record has, or a transaction's columns about its block.
void read_header(const Record& record, bool is_block, Header& header);

}  // namespace interpol
