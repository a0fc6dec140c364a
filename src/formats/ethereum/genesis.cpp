#include "formats/ethereum/accounts.h"
#include "formats/ethereum/chain_config.h"
#include "formats/ethereum/ethereum.h"
#include "formats/ethereum/genesis_keys.h"

namespace interpol {
namespace {

// An account that has delegated under EIP-7702 can still send.
bool is_contract_code(const Json& code) {
  constexpr size_t kDelegationDigits = 46;
  if (!code.is_string()) return false;
  std::string digits = lower_case(scalar_text(code));
  if (digits.starts_with("0x")) digits.erase(0, 2);
  return !digits.empty() && (digits.size() != kDelegationDigits || !digits.starts_with("ef0100"));
}

void add_account(const ListedAccount& listed, Genesis& genesis) {
  const Account& account = listed.account;
  expect_amount(account.balance);
  if (NTL::sign(account.nonce) < 0 ||
      NTL::compare(account.nonce, NTL::conv<Integer>(kMaxNonce)) > 0)
    refuse("a nonce is from 0 to 2^63");
  if (!genesis.accounts.emplace(listed.address, account).second)
    refuse("this address is listed twice");
  if (listed.code != nullptr && is_contract_code(*listed.code))
    genesis.contracts.insert(listed.address);
}

}  // namespace

Genesis read_genesis(const Path& path, Rules::Kind rules, Notes& notes) {
  return in_file(path, notes, [&](Notes& found) {
    Genesis genesis;
    size_t without_balance = 0;
    for_each_state_document(path, [&](const Json& document) {
      if (const Json* config = find_key(document, "config");
          config != nullptr && find_key(document, "alloc") != nullptr)
        genesis.forks = located([] { return "config"; },
                                [&] { return read_chain_config(*config, rules, found); });
      for_each_account(document, [&](const ListedAccount& listed) {
        add_account(listed, genesis);
        without_balance += listed.states_balance ? 0 : 1;
      });
    });
    note_missing_balances(without_balance, found);
    return genesis;
  });
}

}  // namespace interpol
