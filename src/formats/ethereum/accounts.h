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
};

/// For one document of such a file. Complaints get the account's name.
void for_each_account(const Json& document, const std::function<void(const ListedAccount&)>& visit);

void note_missing_balances(size_t count, Notes& notes);

}  // namespace interpol
