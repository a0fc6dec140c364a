#include "formats/ethereum/accounts.h"
#include "formats/ethereum/chain_config.h"
#include "formats/ethereum/evm_files.h"
#include "formats/ethereum/record.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// Tools write these with or without 0x, and always in hex.
std::string hex_digits(const Json& value, size_t least, size_t most) {
  const std::string text = lower_case(trim(scalar_text(value)));
  const std::string digits = text.substr(text.starts_with("0x") ? 2 : 0);
  if (digits.find_first_not_of("0123456789abcdef") != kNowhere)
    refuse("{} is not in hex", quote(text));
  if (digits.size() < least || digits.size() > most)
    refuse("{} has {} hex digits, where {}{} are needed", quote(text), digits.size(),
           least == most ? "" : "at most ", most);
  return digits;
}

std::string storage_word(const Json& value) {
  if (value.is_number()) return scalar_text(value);
  const std::string digits = hex_digits(value, 0, 64);
  return "0x" + std::string(64 - digits.size(), '0') + digits;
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
  if (has(listed.code)) {
    const std::string code =
        located([] { return "code"; }, [&] { return hex_digits(*listed.code, 0, SIZE_MAX); });
    if (code.size() % 2 != 0) refuse("code: it has an odd number of hex digits");
    listing["code"] = code;
  }
  if (has(listed.code_hash))
    listing["code_hash"] =
        located([] { return "codeHash"; }, [&] { return hex_digits(*listed.code_hash, 64, 64); });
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

void add_traces(const Json& list, Json& traces) {
  for (size_t i = 0; i < list.size(); ++i) {
    located(
        [&] { return fmt::format("trace {}", i); },
        [&] {
          if (list[i].contains("error"))
            refuse("the tracer failed: {}", quote(to_text(list[i]["error"])));
          const Json& trace = list[i].contains("result") ? list[i]["result"] : list[i];
          if (trace.contains("post"))
            refuse(
                "it was made with diffMode, which leaves out what is only read; trace without it");
          Json& allocation = traces.emplace_back(Json::object());
          if (trace != Json::object()) add_accounts(trace, allocation);
        });
  }
}

Json without_accounts(const Json& genesis) {
  Json rest = Json::object();
  for (const auto& [key, value] : genesis.items()) {
    if (plain_name(key) != "alloc" && !value.is_null() && value != "") rest[key] = value;
  }
  if (!rest.contains("config")) return rest;
  // Long numbers have come through as their digits.
  for (const auto& [key, value] : rest["config"].items()) {
    const bool is_count = key == "chainId" || key.ends_with("Block") || key.ends_with("Time");
    if (is_count && value.is_string())
      value = located([&] { return "config: " + quote(key); },
                      [&] { return parse_count(scalar_text(value)); });
  }
  return rest;
}

}  // namespace

size_t add_accounts(const Json& document, Json& allocation) {
  size_t without_balance = 0;
  for_each_account(document, [&](const ListedAccount& listed) {
    if (!allocation.emplace(format_address(listed.address), listing_of(listed)).second)
      refuse("this address is listed twice");
    without_balance += listed.states_balance ? 0 : 1;
  });
  return without_balance;
}

void EvmRequest::add_opening(const Path& path, Notes& notes) {
  json["opening_file"] = path.string();
  in_file(path, notes, [&](Notes& found) {
    const std::string text = read_text(path);
    if (trim(text).empty()) refuse("it is empty");
    size_t without_balance = 0;
    for_each_json(text, [&](const Json& document) {
      if (document.is_object()) expect_no_failure(document);
      const Json& content = document.contains("result") ? document["result"] : document;
      if (content.is_array())
        return add_traces(content, *json.emplace("traces", Json::array()).first);
      if (find_key(content, "alloc") != nullptr) json["genesis"] = without_accounts(content);
      without_balance += add_accounts(content, *json.emplace("accounts", Json::object()).first);
    });
    // A genesis file with no accounts may come beside traces, for its forks.
    if (json.contains("traces") && !json.value("accounts", Json()).empty())
      refuse("it has both traces and a list of accounts; give one or the other");
    note_missing_balances(without_balance, found);
    return 0;
  });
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
