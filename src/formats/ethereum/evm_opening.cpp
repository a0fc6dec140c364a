#include "formats/ethereum/accounts.h"
#include "formats/ethereum/evm_files.h"
#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/opening_builder.h"
#include "formats/ethereum/record.h"

namespace interpol {
namespace {

std::string hash_under(std::string_view key, const Json& value) {
  return located([&] { return key; }, [&] { return hex_digits(value, 64, 64); });
}

std::string whole_bytes(const Json& value) {
  std::string digits = hex_digits(value, 0, SIZE_MAX);
  if (digits.size() % 2 != 0) refuse("it has an odd number of hex digits");
  return digits;
}

std::string within_bits(const Integer& number, long bits, std::string_view name) {
  if (NTL::sign(number) < 0 || NTL::NumBits(number) > bits)
    refuse("a {} is from 0 to 2^{} - 1", name, bits);
  return to_decimal(number);
}

Json listing_of(const ListedAccount& listed) {
  const auto has = [](const Json* value) { return value != nullptr && !value->is_null(); };
  Json listing{{"balance", within_bits(listed.account.balance, 256, "balance")},
               {"nonce", within_bits(listed.account.nonce, 64, "nonce")}};
  if (has(listed.code))
    listing["code"] = located([] { return "code"; }, [&] { return whole_bytes(*listed.code); });
  if (has(listed.code_hash)) listing["code_hash"] = hash_under("codeHash", *listed.code_hash);
  if (has(listed.storage_root)) listing["storage_root"] = hash_under("root", *listed.storage_root);
  if (!has(listed.storage)) return listing;
  if (!listed.storage->is_object()) refuse("storage: expected an object of slots and their values");
  Json& storage = listing["storage"] = Json::object();
  for (const auto& slot : listed.storage->items()) {
    located([&] { return "slot " + quote(slot.key()); },
            [&] {
              if (!storage.emplace(storage_word(slot.key()), storage_word(slot.value())).second)
                refuse("it is listed twice");
            });
  }
  return listing;
}

// Returns 1 if the account states no balance.
size_t add_listing(const ListedAccount& listed, Json& allocation) {
  if (!allocation.emplace(format_address(listed.address), listing_of(listed)).second)
    refuse("this address is listed twice");
  return listed.states_balance ? 0 : 1;
}

void add_traces(const Json& list, Json& traces) {
  for (size_t i = 0; i < list.size(); ++i) {
    located(
        [&] { return fmt::format("trace {}", i); },
        [&] {
          if (!list[i].is_object()) refuse("expected an object");
          if (list[i].contains("error"))
            refuse("the tracer failed: {}", quote(to_text(list[i]["error"])));
          const Json& trace = list[i].contains("result") ? list[i]["result"] : list[i];
          if (trace.contains("post"))
            refuse(
                "it was made with diffMode, which leaves out what is only read; trace without it");
          Json& added = traces.emplace_back(Json{{"accounts", Json::object()}});
          if (!list[i].value("txHash", Json()).is_null())
            added["hash"] = hash_under("txHash", list[i]["txHash"]);
          if (trace != Json::object()) add_accounts(trace, added["accounts"]);
        });
  }
}

bool is_witness(const Json& document) {
  return find_key(document, "state") != nullptr &&
         (find_key(document, "codes") != nullptr || find_key(document, "headers") != nullptr);
}

// As `Witness` in src/evm/src/witness.rs. Older clients give nodes and code under their hashes.
Json standard_witness(const Json& document) {
  Json witness;
  for (const char* key : {"state", "codes", "headers"}) {
    const Json* given = find_key(document, key);
    Json& list = witness[key] = Json::array();
    if (given == nullptr) continue;
    if (!given->is_structured() && !given->is_null()) refuse("{}: expected a list", key);
    for (const Json& item : *given) {
      located([&] { return fmt::format("{}: item {}", key, list.size()); },
              [&] {
                const bool is_header = item.is_object() && std::string_view(key) == "headers";
                list.push_back(is_header ? item : Json(whole_bytes(item)));
              });
    }
  }
  return witness;
}

// A list of traces is one block's. A list with a witness in it is a list of documents.
void for_each_part(const Json& content, const std::function<void(const Json&)>& visit) {
  const auto inside = [](const Json& item) -> const Json& {
    return item.contains("result") ? item["result"] : item;
  };
  if (!content.is_array() || std::ranges::none_of(content, is_witness, inside))
    return visit(content);
  for (size_t i = 0; i < content.size(); ++i) {
    located([&] { return fmt::format("item {}", i); },
            [&] {
              if (content[i].is_object()) expect_no_failure(content[i]);
              visit(inside(content[i]));
            });
  }
}

}  // namespace

std::string storage_word(const Json& value) {
  if (value.is_number()) return scalar_text(value);
  const std::string digits = hex_digits(value, 0, 64);
  return "0x" + std::string(64 - digits.size(), '0') + digits;
}

size_t add_accounts(const Json& document, Json& allocation) {
  size_t without_balance = 0;
  for_each_account(document, [&](const ListedAccount& listed) {
    without_balance += add_listing(listed, allocation);
  });
  return without_balance;
}

Opening read_opening(const Path& path, const evm::Layout& layout) {
  // About so many accounts and slots are handed to the EVM at a time.
  constexpr size_t kBatchSize = 1024;
  if (is_packed(path)) {
    Opening opening = open_opening(path);
    lay_out_anew(opening, layout);
    return opening;
  }
  OpeningBuilder builder;
  Json facts = Json::object();
  Json batch = Json::object();
  size_t without_balance = 0;
  size_t size = 0;
  bool has_accounts = false;
  const auto add_account = [&](const ListedAccount& listed) {
    without_balance += add_listing(listed, batch);
    size += 1 + (listed.storage != nullptr ? listed.storage->size() : 0) +
            (listed.code != nullptr ? 8 : 0);
    has_accounts = true;
  };
  const auto add_part = [&](const Json& content) {
    if (is_witness(content)) return facts["witnesses"].push_back(standard_witness(content));
    if (content.is_array())
      return add_traces(content, *facts.emplace("traces", Json::array()).first);
    if (find_key(content, "alloc") != nullptr) facts["genesis"] = standard_genesis(content);
    // In a dump with a line for each account, only the first line has no more than a root.
    if (content.contains("root") && (content.size() == 1 || content.contains("accounts")))
      facts["dump_root"] = hash_under("root", content["root"]);
    for_each_account(content, add_account);
    if (size < kBatchSize) return;
    builder.add(std::exchange(batch, Json::object()));
    size = 0;
  };
  for_each_state_document(path, [&](const Json& content) { for_each_part(content, add_part); });
  // A genesis file may come beside traces or witnesses, for its forks. Beside witnesses its
  // accounts are not needed, since those are tied to a header.
  const bool is_listed = !facts.contains("traces") && !facts.contains("witnesses");
  if (facts.contains("traces") && (has_accounts || facts.contains("witnesses")))
    refuse("it has both traces and {}; give one or the other",
           has_accounts ? "a list of accounts" : "witnesses");
  builder.add(batch);
  Opening opening = is_listed ? std::move(builder).finish(layout) : Opening();
  opening.facts.update(facts);
  opening.without_balance = without_balance;
  return opening;
}

void EvmRequest::add_opening(const Path& path, const evm::Layout& layout, Notes& notes) {
  json["opening_file"] = path.string();
  Opening opening = in_file(path, notes, [&](Notes& found) {
    Opening read = read_opening(path, layout);
    note_missing_balances(read.without_balance, found);
    return read;
  });
  json.update(opening.facts);
  if (opening.is_listed()) listed = std::move(opening);
}

void EvmRequest::add_hashes(const Path& path) {
  Json& hashes = json["hashes"] = Json::object();
  in_file(path, [&] {
    const Json document = read_json(path);
    if (!document.is_object())
      refuse("expected an object that maps blocks' numbers to their hashes");
    for (const auto& entry : document.items()) {
      located([&] { return "block " + quote(entry.key()); },
              [&] {
                const std::string number = std::to_string(parse_count(trim(entry.key())));
                if (!hashes.emplace(number, hex_digits(entry.value(), 64, 64)).second)
                  refuse("it is listed twice");
              });
    }
  });
}

}  // namespace interpol
