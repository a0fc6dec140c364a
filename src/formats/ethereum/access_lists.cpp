#include "evm/library.h"
#include "formats/ethereum/evm_files.h"
#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/record.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// The fields of an account in EIP-7928, in the order that they have as a list.
constexpr std::array<std::string_view, 6> kFields{
    "address", "storagechanges", "storagereads", "balancechanges", "noncechanges", "codechanges"};

const Json& field_of(const Json& account, size_t index) {
  static const Json kNone = Json::array();
  const Json* found =
      account.is_array() ? &account.at(index) : find_key(account, kFields.at(index));
  if (found == nullptr || found->is_null()) return kNone;
  if (index > 0 && !found->is_array()) refuse("{}: expected a list", kFields.at(index));
  return *found;
}

bool is_account(const Json& value) {
  if (value.is_object()) return find_key(value, "address") != nullptr;
  return value.is_array() && value.size() == kFields.size() && value[0].is_string() &&
         value[1].is_array();
}

// A slot stands alone, first in a pair, or under a key.
std::string slot_in(const Json& item) {
  if (item.is_array() && !item.empty()) return storage_word(item.front());
  for (const std::string_view name : {"slot", "key"}) {
    if (const Json* slot = item.is_object() ? find_key(item, name) : nullptr)
      return storage_word(*slot);
  }
  return storage_word(item);
}

// As `Touched` in src/evm/src/access_list.rs.
Json standard_account(const Json& account) {
  if (!is_account(account) || !field_of(account, 0).is_string())
    refuse("expected an account, with its \"address\"");
  const auto slots_in = [&](size_t index) {
    Json slots = Json::array();
    for (const Json& item : field_of(account, index)) slots.push_back(slot_in(item));
    return slots;
  };
  return {{"address", hex_digits(field_of(account, 0), 40, 40)},
          {"changed_slots", slots_in(1)},
          {"read_slots", slots_in(2)},
          {"is_changed",
           field_of(account, 3).size() + field_of(account, 4).size() + field_of(account, 5).size() >
               0}};
}

void add_lists(const Json& value, std::vector<evm::Entries>& lists) {
  if (value.is_string())
    return lists.push_back(evm::hints_in(to_text(Json(hex_digits(value, 2, SIZE_MAX)))));
  if (value.is_object()) {
    expect_no_failure(value);
    for (const std::string_view name : {"result", "blockaccesslist"}) {
      if (const Json* inner = find_key(value, name)) return add_lists(*inner, lists);
    }
  }
  if (!value.is_array()) refuse("expected a block's access list, as EIP-7928 has it");
  const bool is_one_list = value.empty() || is_account(value.front());
  Json accounts = Json::array();
  for (size_t i = 0; i < value.size(); ++i) {
    located([&] { return fmt::format("item {}", i); },
            [&] {
              is_one_list ? accounts.push_back(standard_account(value[i]))
                          : add_lists(value[i], lists);
            });
  }
  if (is_one_list) lists.push_back(evm::hints_in(to_text(accounts)));
}

// A trace does not say what is changed. Most accounts that a transaction touches are, and most
// slots are not.
Json access_list_of(const Json& traces) {
  Json accounts = Json::array();
  for (const Json& trace : traces) {
    if (!trace.contains("result") || !trace["result"].is_object()) refuse("expected a trace");
    for (const auto& [address, account] : trace["result"].items()) {
      Json slots = Json::array();
      if (account.contains("storage")) {
        for (const auto& slot : account["storage"].items()) slots.push_back(slot.key());
      }
      accounts.push_back(
          {{"address", address}, {"storageReads", slots}, {"balanceChanges", Json::array({0})}});
    }
  }
  return accounts;
}

}  // namespace

evm::Entries hints_from(const Json& served) {
  const bool is_traced = served.is_array() && !served.empty() && served.front().contains("result");
  std::vector<evm::Entries> lists;
  add_lists(is_traced ? access_list_of(served) : served, lists);
  return std::move(lists.at(0));
}

std::vector<evm::Entries> read_access_lists(const Path& path, size_t blocks) {
  return in_file(path, [&] {
    std::vector<evm::Entries> lists;
    const std::string text = read_text(path);
    if (lower_case(trim(text).substr(0, 2)) == "0x") {
      for (Lines lines(text); lines.advance_to_data();)
        at_line(lines.number(), [&] { add_lists(trim(lines.text()), lists); });
    } else {
      for_each_json(text, [&](const Json& document) { add_lists(document, lists); });
    }
    if (lists.size() != blocks)
      refuse("it has {} for {}; give one for each block, in their order",
             counted(lists.size(), "access list"), counted(blocks, "block"));
    return lists;
  });
}

}  // namespace interpol
