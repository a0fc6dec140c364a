#include "formats/ethereum/ethereum.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

Account read_account(const Json& entry) {
  Account account;
  if (!entry.is_object()) {
    account.balance = parse_integer(scalar_text(entry));
  } else if (!entry.empty() && !entry.contains("balance") && !entry.contains("wei") &&
             !entry.contains("nonce") && !entry.contains("code") && !entry.contains("builtin") &&
             !entry.contains("constructor") && !entry.contains("storage")) {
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

Forks read_forks(const Json& config) {
  const auto number = [](const Json& object, const std::string& key,
                         uint64_t otherwise = Forks::kNever) {
    const bool is_given = object.contains(key) && !object[key].is_null();
    return is_given
               ? located([&] { return key; }, [&] { return parse_count(scalar_text(object[key])); })
               : otherwise;
  };
  if (!config.is_object()) refuse("expected an object");
  Forks forks{number(config, "chainId", 0),     number(config, "homesteadBlock"),
              number(config, "byzantiumBlock"), number(config, "constantinopleBlock"),
              number(config, "istanbulBlock"),  number(config, "mergeNetsplitBlock"),
              number(config, "shanghaiTime"),   number(config, "pragueTime")};
  const Json last_difficulty = config.value("terminalTotalDifficulty", Json());
  if (config.contains("clique") || last_difficulty == 0 || last_difficulty == "0x0")
    forks.merge_block = 0;
  if (forks.chain_id == 1) forks.merge_block = std::min(forks.merge_block, Forks().merge_block);
  const Json schedule = config.value("blobSchedule", Json());
  const std::array<std::string, 8> names{"cancun", "prague", "bpo1", "bpo2",
                                         "bpo3",   "bpo4",   "bpo5", "bpo6"};
  for (size_t i = 0; i < names.size(); ++i) {
    Forks::BlobEra& era = forks.blob_eras.at(i);
    era.time = number(config, names[i] + "Time");
    if (schedule.contains(names[i]))
      era.divisor =
          std::max<uint64_t>(1, number(schedule[names[i]], "baseFeeUpdateFraction", era.divisor));
  }
  return forks;
}

void add_account(const std::string& key, const Json& entry, Accounts& accounts) {
  located([&] { return "account " + quote(key); },
          [&] {
            // geth keeps an account under the hash of its address, and may not know the address.
            if (key.starts_with("pre(") && !entry.contains("address"))
              refuse("it has no address; dump from a node that was run with --cache.preimages");
            const Address address =
                parse_address(entry.contains("address") ? scalar_text(entry["address"]) : key);
            if (!accounts.emplace(address, read_account(entry)).second)
              refuse("this address is listed twice");
          });
}

// geth's genesis and dump, Nethermind's chain specification, a test fixture, or the accounts alone.
const Json& find_accounts(const Json& document) {
  for (const char* key : {"alloc", "accounts", "pre"}) {
    if (document.contains(key) && document[key].is_object()) return document[key];
  }
  if (document.contains("result")) return find_accounts(document["result"]);
  if (document.is_object() && !document.empty()) {
    if (document.front().contains("pre") && document.size() > 1)
      refuse("it holds {} tests; put the one to start from in a file of its own", document.size());
    if (document.front().contains("pre")) return find_accounts(document.front());
    if (document.begin().key().size() >= 2 * sizeof(Address)) return document;
  }
  refuse(
      "it is not a genesis file or a state dump: it has no \"alloc\", \"accounts\" or \"pre\" "
      "object of balances");
}

}  // namespace

Accounts read_genesis(const Path& path) {
  Forks unwanted;
  return read_genesis(path, unwanted);
}

Accounts read_genesis(const Path& path, Forks& forks) {
  return in_file(path, [&] {
    Accounts accounts;
    const std::string text = read_text(path);
    if (trim(text).empty()) refuse("it is empty");
    for_each_json(text, [&](const Json& document) {
      // By default geth dumps a line with the root, and then a line for each account.
      if (document.size() == 1 && document.contains("root")) return;
      if (document.contains("config") && document.contains("alloc"))
        forks = located([] { return "config"; }, [&] { return read_forks(document["config"]); });
      if (document.contains("balance"))
        return add_account(fmt::format("pre({})", accounts.size()), document, accounts);
      for (const auto& entry : find_accounts(document).items())
        add_account(entry.key(), entry.value(), accounts);
    });
    return accounts;
  });
}

}  // namespace interpol
