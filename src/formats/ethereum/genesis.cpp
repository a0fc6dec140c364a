#include "formats/ethereum/ethereum.h"
#include "formats/text/json.h"

namespace interpol {
namespace {

Account read_account(const Json& entry) {
  Account account;
  if (!entry.is_object()) {
    account.balance = parse_integer(scalar_text(entry));
  } else if (!entry.empty() && !entry.contains("balance") && !entry.contains("wei") &&
             !entry.contains("nonce") && !entry.contains("code")) {
    refuse("it has no \"balance\"");
  } else {
    account.balance =
        parse_integer(scalar_text(entry.value("balance", entry.value("wei", Json(0)))));
    account.nonce = parse_integer(scalar_text(entry.value("nonce", Json(0))));
  }
  expect_amount(account.balance);
  if (NTL::sign(account.nonce) < 0 ||
      NTL::compare(account.nonce, NTL::conv<Integer>(kMaxNonce)) > 0)
    refuse("a nonce is from 0 to 2^63");
  return account;
}

}  // namespace

Accounts read_genesis(const Path& path) {
  return in_file(path, [&] {
    const Json genesis = read_json(path);
    if (!genesis.contains("alloc") || !genesis["alloc"].is_object())
      refuse("it is not a genesis file: it has no \"alloc\" object of balances");
    Accounts accounts;
    for (const auto& entry : genesis["alloc"].items()) {
      located(
          [&] { return "alloc " + quote(entry.key()); },
          [&] {
            if (!accounts.emplace(parse_address(entry.key()), read_account(entry.value())).second)
              refuse("this address is listed twice");
          });
    }
    return accounts;
  });
}

}  // namespace interpol
