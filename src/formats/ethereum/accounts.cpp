#include "formats/ethereum/accounts.h"

#include <regex>

#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/record.h"
#include "formats/text/json_stream.h"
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

// geth's genesis and dump, Nethermind's chain specification, a test fixture, or the accounts alone.
const Json& find_accounts(const Json& document) {
  for (const std::string_view name : {"alloc", "accounts", "pre"}) {
    if (const Json* found = find_key(document, name); found != nullptr && found->is_object())
      return *found;
  }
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

// Whether `find_accounts` would find the object at that path, which has that key.
bool is_list_of_accounts(const KeyPath& path, std::string_view key) {
  const std::span inside = std::span(path).subspan(!path.empty() && path[0] == "result" ? 1 : 0);
  if (key.size() < 2 * sizeof(Address) || inside.size() > 1) return false;
  const std::string name = inside.empty() ? "" : plain_name(inside.back());
  return inside.empty() ? key.size() <= 2 * sizeof(Address) + 2
                        : name == "alloc" || name == "accounts" || name == "pre";
}

// Ends the reading of a file.
struct FirstLook : std::exception {
  explicit FirstLook(bool found) : has_accounts(found) {}
  bool has_accounts;
};

ListedAccount read_listed(const std::string& key, const Json& entry) {
  // geth keeps an account under the hash of its address, and may not know the address.
  const Json* named = find_key(entry, "address");
  if (key.starts_with("pre(") && named == nullptr)
    refuse("it has no address; dump from a node that was run with --cache.preimages");
  ListedAccount listed;
  listed.address = parse_address(named != nullptr ? scalar_text(*named) : key);
  const Json& inner = with_balance(entry);
  const Json* balance = inner.is_object() ? find_key(inner, "balance") : &inner;
  if (balance == nullptr) balance = find_key(inner, "wei");
  listed.states_balance = balance != nullptr;
  if (balance != nullptr) {
    listed.account.balance =
        located([] { return "balance"; }, [&] { return parse_integer(scalar_text(*balance)); });
  } else {
    expect_no_other_balance(inner);
  }
  if (const Json* nonce = find_key(inner, "nonce"))
    listed.account.nonce = parse_integer(scalar_text(*nonce));
  const auto at_either_level = [&](std::string_view name) {
    const Json* found = find_key(entry, name);
    return found != nullptr ? found : find_key(inner, name);
  };
  listed.code = at_either_level("code");
  listed.code_hash = at_either_level("codehash");
  listed.storage = at_either_level("storage");
  listed.storage_root = find_key(entry, "root");
  return listed;
}

}  // namespace

void for_each_state_document(const Path& path, const std::function<void(const Json&)>& visit) {
  std::string next_page;
  const auto visit_accounts = [&](const Json& accounts) { visit({{"pre", accounts}}); };
  stream_json(path, is_list_of_accounts, visit_accounts, [&](const Json& document) {
    if (document.is_object()) expect_no_failure(document);
    const Json& content = document.contains("result") ? document["result"] : document;
    if (content.contains("accounts"))
      next_page = content.value("next", Json()).is_string() ? scalar_text(content["next"]) : "";
    visit(content);
  });
  if (!next_page.empty())
    refuse("it is only a page of a dump; add the later pages, which start at \"next\": {}",
           quote(next_page));
}

bool lists_accounts(const Path& path) try {
  // A pipe can be read only once.
  if (!std::filesystem::is_regular_file(path)) return false;
  stream_text(path, [](std::string_view text) {
    static const std::regex key(
        R"re("(alloc|accounts|pre|config|root|balance|(0x)?[0-9a-f]{40})"\s*:)re",
        std::regex::icase);
    constexpr size_t kStartBytes = 4096;
    const std::string_view start = text.substr(0, kStartBytes);
    throw FirstLook(std::regex_search(start.begin(), start.end(), key));
  });
  return false;
} catch (const FirstLook& look) {
  return look.has_accounts;
} catch (const InputError&) {
  // The reader of functions says what is wrong with it.
  return false;
}

void for_each_account(const Json& document,
                      const std::function<void(const ListedAccount&)>& visit) {
  const auto show = [&](const std::string& key, const Json& entry) {
    located([&] { return "account " + quote(key); }, [&] { visit(read_listed(key, entry)); });
  };
  // By default geth dumps a line with the root, and then a line for each account.
  if (document.size() == 1 && document.contains("root")) return;
  if (find_key(document, "balance") != nullptr) {
    const Json* key = find_key(document, "key");
    return show(fmt::format("pre({})", key != nullptr ? scalar_text(*key) : ""), document);
  }
  for (const auto& entry : find_accounts(document).items()) show(entry.key(), entry.value());
}

void note_missing_balances(size_t count, Notes& notes) {
  if (count > 0)
    notes.push_back(fmt::format("accounts that state no balance, and so start with none: {}",
                                with_commas(count)));
}

}  // namespace interpol
