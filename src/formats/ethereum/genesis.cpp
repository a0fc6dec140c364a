#include "formats/ethereum/chain_config.h"
#include "formats/ethereum/ethereum.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// revm and Foundry keep an account's balance one level down, beside its storage.
const Json& with_balance(const Json& entry) {
  for (const std::string_view name : {"basic", "info", "account"}) {
    if (const Json* inner = find_key(entry, name); inner != nullptr && inner->is_object())
      return *inner;
  }
  return entry;
}

// An account may leave out a balance of zero, but then nothing else in it may be one.
void expect_no_other_balance(const Json& entry) {
  const std::initializer_list<std::string_view> known{"nonce", "code", "storage", "builtin",
                                                      "constructor"};
  const std::initializer_list<std::string_view> harmless{"address", "key", "root", "codehash"};
  bool is_account = entry.empty();
  for (const auto& [key, value] : entry.items()) {
    const std::string name = plain_name(key);
    is_account |= std::ranges::count(known, name) > 0;
    if (std::ranges::count(known, name) + std::ranges::count(harmless, name) > 0) continue;
    if (value.is_number() || value.is_structured() ||
        (value.is_string() && looks_numeric(scalar_text(value))))
      refuse("it has no \"balance\"; if that is {}, name it so", quote(key));
  }
  if (!is_account) refuse("it has no \"balance\"");
}

// An account that has delegated under EIP-7702 can still send.
bool is_contract_code(const Json& code) {
  constexpr size_t kDelegationDigits = 46;
  if (!code.is_string()) return false;
  std::string digits = lower_case(scalar_text(code));
  if (digits.starts_with("0x")) digits.erase(0, 2);
  return !digits.empty() && (digits.size() != kDelegationDigits || !digits.starts_with("ef0100"));
}

// geth's genesis and dump, Nethermind's chain specification, a test fixture, or the accounts alone.
const Json& find_accounts(const Json& document) {
  for (const std::string_view name : {"alloc", "accounts", "pre"}) {
    if (const Json* found = find_key(document, name); found != nullptr && found->is_object())
      return *found;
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

class GenesisReader {
 public:
  GenesisReader(Rules::Kind rules, Notes& notes) : rules_(rules), notes_(notes) {}

  void read(const Json& document) {
    // By default geth dumps a line with the root, and then a line for each account.
    if (document.size() == 1 && document.contains("root")) return;
    if (const Json* config = find_key(document, "config");
        config != nullptr && find_key(document, "alloc") != nullptr)
      genesis_.forks = located([] { return "config"; },
                               [&] { return read_chain_config(*config, rules_, notes_); });
    if (find_key(document, "balance") != nullptr)
      return add_account(fmt::format("pre({})", genesis_.accounts.size()), document);
    for (const auto& entry : find_accounts(document).items())
      add_account(entry.key(), entry.value());
  }

  Genesis finish() && {
    if (without_balance_ > 0)
      notes_.push_back(fmt::format("accounts that state no balance, and so start with none: {}",
                                   with_commas(without_balance_)));
    return std::move(genesis_);
  }

 private:
  void add_account(const std::string& key, const Json& entry) {
    located([&] { return "account " + quote(key); },
            [&] {
              // geth keeps an account under the hash of its address, and may not know the address.
              const Json* named = find_key(entry, "address");
              if (key.starts_with("pre(") && named == nullptr)
                refuse("it has no address; dump from a node that was run with --cache.preimages");
              const Address address = parse_address(named != nullptr ? scalar_text(*named) : key);
              const Json& inner = with_balance(entry);
              if (!genesis_.accounts.emplace(address, read_account(inner)).second)
                refuse("this address is listed twice");
              for (const Json* code : {find_key(entry, "code"), find_key(inner, "code")}) {
                if (code != nullptr && is_contract_code(*code)) genesis_.contracts.insert(address);
              }
            });
  }

  Account read_account(const Json& entry) {
    Account account;
    const Json* balance = entry.is_object() ? find_key(entry, "balance") : &entry;
    if (balance == nullptr) balance = find_key(entry, "wei");
    if (balance != nullptr) {
      account.balance =
          located([] { return "balance"; }, [&] { return parse_integer(scalar_text(*balance)); });
    } else {
      expect_no_other_balance(entry);
      ++without_balance_;
    }
    if (const Json* nonce = find_key(entry, "nonce"))
      account.nonce = parse_integer(scalar_text(*nonce));
    expect_amount(account.balance);
    if (NTL::sign(account.nonce) < 0 ||
        NTL::compare(account.nonce, NTL::conv<Integer>(kMaxNonce)) > 0)
      refuse("a nonce is from 0 to 2^63");
    return account;
  }

  Rules::Kind rules_;
  Notes& notes_;
  Genesis genesis_;
  size_t without_balance_ = 0;
};

}  // namespace

Genesis read_genesis(const Path& path, Rules::Kind rules, Notes& notes) {
  return in_file(path, notes, [&](Notes& found) {
    const std::string text = read_text(path);
    if (trim(text).empty()) refuse("it is empty");
    GenesisReader reader(rules, found);
    for_each_json(text, [&](const Json& document) { reader.read(document); });
    return std::move(reader).finish();
  });
}

}  // namespace interpol
