#pragma once

#include "formats/text/json.h"
#include "ledger/history.h"

namespace interpol {

/// An account as a genesis file, a state dump or a trace lists it. What it lacks is null.
struct ListedAccount {
  Address address{};
  /// Neither is known to be in any range.
  Account account;
  bool states_balance = true;
  const Json* code = nullptr;
  const Json* code_hash = nullptr;
  const Json* storage = nullptr;
  const Json* storage_root = nullptr;
};

/// Shows each document of such a file, out of any JSON-RPC envelope. A long list of accounts comes
/// as several documents. Throws `InputError` if the
/// file is empty, or is a dump that lacks its last page.
void for_each_state_document(const Path& path, const std::function<void(const Json&)>& visit);

/// Whether a file starts with a key that only such a document has.
bool lists_accounts(const Path& path);

/// For one of those documents. Complaints get the account's name.
void for_each_account(const Json& document, const std::function<void(const ListedAccount&)>& visit);

void note_missing_balances(size_t count, Notes& notes);

}  // namespace interpol
