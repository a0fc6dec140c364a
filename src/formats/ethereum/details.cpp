#include "formats/ethereum/details.h"

#include <chrono>
#include <iomanip>
#include <sstream>

#include "formats/ethereum/transaction_row.h"
#include "formats/text/json.h"
#include "formats/text/text_file.h"
#include "support/digest.h"

namespace interpol {
namespace {

Integer parse_quantity(std::string_view text) {
  Integer value = parse_integer(text);
  if (NTL::sign(value) < 0 || NTL::NumBits(value) > 256)
    refuse("{} is negative or past 256 bits", quote(text));
  return value;
}

// cryo writes the parity as true or false.
Integer parse_v(std::string_view text) {
  const std::string word = lower_case(text);
  return word == "true" || word == "false" ? Integer(word == "true" ? 1 : 0) : parse_quantity(text);
}

// As BigQuery, Dune and pandas write a time in UTC. Empty for anything else.
std::optional<uint64_t> parse_date(std::string_view text) {
  constexpr size_t kTimeAt = 10;
  std::string spaced(text);
  if (spaced.size() > kTimeAt) spaced[kTimeAt] = ' ';
  std::istringstream stream(spaced);
  std::tm parts{};
  std::string zone;
  if (!(stream >> std::get_time(&parts, "%Y-%m-%d %H:%M:%S"))) return std::nullopt;
  std::getline(stream, zone);
  const time_t seconds = ::timegm(&parts);
  return seconds >= 0 && zone.find_first_not_of(".0+: UTCZ") == kNowhere
             ? std::optional<uint64_t>(seconds)
             : std::nullopt;
}

Bytes parse_bytes(std::string_view text) {
  const std::optional<Bytes> bytes = from_hex(text.substr(
      text.starts_with("0x") || text.starts_with("0X") || text.starts_with("\\x") ? 2 : 0));
  if (!bytes) refuse("{} is not hex", quote(text));
  return *bytes;
}

template <class Parse>
auto if_given(const Record& record, Record::Names names, const Parse& parse) {
  return record.filled(names) ? std::optional(record.get(*names.begin(), names, parse))
                              : std::nullopt;
}

// In a table, a list is JSON in a cell, or its items with commas between.
Json list_in(const Record& record, Record::Names names) {
  const auto parse = [](std::string_view cell) {
    if (cell.starts_with("0x")) return Json(split(cell, ','));
    std::string text(cell);
    std::ranges::replace(text, '\'', '"');
    return parse_json(text.starts_with('[') ? text : "[" + text + "]");
  };
  return if_given(record, names, parse).value_or(Json::array());
}

const Json& part_of(const Json& item, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (item.contains(name)) return item[name];
  }
  refuse("{} has no \"{}\"", quote(to_text(item)), *names.begin());
}

Integer quantity_of(const Json& item, std::initializer_list<const char*> names) {
  return parse_quantity(scalar_text(part_of(item, names)));
}
Address address_of(const Json& item) {
  return parse_exported_address(scalar_text(part_of(item, {"address"})));
}

Bytes words_in(const Json& list) {
  ByteWriter words;
  for (const Json& item : list) {
    const Bytes word = parse_bytes(scalar_text(item));
    if (word.size() != sizeof(Digest)) refuse("{} is not 32 bytes", quote(scalar_text(item)));
    words.put_raw(word);
  }
  return words.take();
}

// A number, or one of the names that some programs use.
uint64_t parse_type(std::string_view text) {
  const std::string name = plain_name(text);
  const std::vector<std::pair<std::string_view, uint64_t>> known{
      {"legacy", 0},     {"eip2930", 1}, {"accesslist", 1}, {"eip1559", 2},
      {"dynamicfee", 2}, {"eip4844", 3}, {"blob", 3},       {"eip7702", 4}};
  const auto found = std::ranges::find(known, name, [](const auto& entry) { return entry.first; });
  return found != known.end() ? found->second : is_number(text) ? parse_count(text) : UINT64_MAX;
}

Authorization read_authorization(const Json& item) {
  const Json& signature = item.contains("signature") ? item["signature"] : item;
  const Json& parity = part_of(signature, {"yParity", "y_parity", "v"});
  Integer v = parse_v(parity.is_boolean() ? to_text(parity) : scalar_text(parity));
  // ethers adds 27 to every v.
  const bool is_parity = signature.contains("yParity") || signature.contains("y_parity");
  if (!is_parity && (NTL::compare(v, 27) == 0 || NTL::compare(v, 28) == 0)) v -= 27;
  return {quantity_of(item, {"chainId", "chain_id"}),
          address_of(item),
          quantity_of(item, {"nonce"}),
          {v, quantity_of(signature, {"r"}), quantity_of(signature, {"s", "_s"})}};
}

// Beside the other fields, inside "signature", or there as the bytes of r, s and v.
std::optional<EcdsaSignature> read_signature(const Record& record, uint64_t type) {
  constexpr size_t kDigits = 64;
  if (const auto whole = record.filled({"signature"});
      whole && whole->size() == 2 * kDigits + 4 && whole->starts_with("0x")) {
    const auto part = [&](size_t i) {
      return parse_quantity("0x" + std::string(whole->substr(2 + i * kDigits, kDigits)));
    };
    return located([] { return "signature"; },
                   [&] { return EcdsaSignature{part(2), part(0), part(1)}; });
  }
  std::optional<Integer> v;
  if (type == 0) v = if_given(record, {"signaturenetworkv", "networkv"}, parse_quantity);
  for (const std::string_view name : {"v", "yparity", "signaturev", "signatureyparity"}) {
    if (!v) v = if_given(record, {name}, parse_v);
  }
  const auto r = if_given(record, {"r", "signaturer"}, parse_quantity);
  const auto s = if_given(record, {"s", "signatures"}, parse_quantity);
  return v && r && s ? std::optional(EcdsaSignature{*v, *r, *s}) : std::nullopt;
}

// A node's JSON leaves out an access list that is empty. A table may have no such column at all,
// even one that is saved as JSON.
bool lacks_fields_of(uint64_t type, const Record& record) {
  const bool is_table = !record.may_omit() || record.has({"transactiontype"});
  return (type > 0 && is_table && !record.has({"accesslist"})) ||
         (type == kBlobType &&
          !(record.filled({"blobversionedhashes"}) && record.filled({"maxfeeperblobgas"}))) ||
         (type == kAuthorizingType && !record.filled({"authorizationlist"}));
}

std::optional<uint64_t> read_type(const Record& record) {
  if (record.has({"transactiontype"})) return if_given(record, {"transactiontype"}, parse_type);
  // ethereum-etl's streams have this word here.
  if (record.find({"type"}) == "transaction") return std::nullopt;
  return if_given(record, {"type"}, parse_type);
}

}  // namespace

bool hides_authorizations(const Record& record) try {
  return read_type(record) == kAuthorizingType && !record.filled({"authorizationlist"});
} catch (const InputError&) {
  return false;
}

Details read_details(const Record& record, bool only_authorizations) {
  Details details;
  for (const Json& item : list_in(record, {"authorizationlist"}))
    details.authorizations.push_back(read_authorization(item));
  if (only_authorizations && details.authorizations.empty()) return details;
  const std::optional<Integer> chain_id = if_given(record, {"chainid"}, parse_quantity);
  details.chain_id =
      chain_id.value_or(Integer(only_authorizations || !details.authorizations.empty() ? 1 : 0));
  if (only_authorizations) return details;

  const std::optional<Integer> most_fee = if_given(record, {"maxfeepergas"}, parse_quantity);
  details.type = read_type(record).value_or(most_fee ? 2 : 0);
  details.price = if_given(record, {"gasprice"}, parse_quantity);
  if (most_fee && details.type >= 2) {
    details.price_paid = std::exchange(details.price, most_fee);
    details.most_tip = if_given(record, {"maxpriorityfeepergas"}, parse_quantity);
  }
  details.gas_limit = record.has({"gas"}) ? if_given(record, {"gas"}, parse_quantity)
                                          : if_given(record, {"gaslimit"}, parse_quantity);
  details.most_blob_price =
      if_given(record, {"maxfeeperblobgas"}, parse_quantity).value_or(Integer());
  const bool has_input =
      record.has({"input", "data"}) && record.find({"input", "data"}) != "deprecated";
  if (has_input) details.input = if_given(record, {"input", "data"}, parse_bytes).value_or(Bytes());
  for (const Json& item : list_in(record, {"accesslist"}))
    details.accesses.push_back(
        {address_of(item), words_in(part_of(item, {"storageKeys", "storage_keys"}))});
  details.blob_hashes = words_in(list_in(record, {"blobversionedhashes"}));
  read_receipt(record, details);

  details.is_partial = lacks_fields_of(details.type, record);
  const bool has_typed_fields = details.type == 0 || (details.type < kKnownTypes && chain_id &&
                                                      (details.type == 1 || details.most_tip));
  const std::optional<EcdsaSignature> signature = read_signature(record, details.type);
  if (has_input && details.price && details.gas_limit && record.has({"nonce"}) && has_typed_fields)
    details.signature = signature;
  return details;
}

void read_receipt(const Record& record, Details& details) {
  if (const auto gas = if_given(record, {"receiptgasused", "gasused"}, parse_quantity))
    details.gas_used = gas;
  if (const auto price =
          if_given(record, {"receipteffectivegasprice", "effectivegasprice"}, parse_quantity))
    details.price_paid = price;
  details.has_failed |= has_failed(record);
}

void read_header(const Record& record, bool is_block, Header& header) {
  if (const auto time = record.filled({"timestamp", "blocktimestamp", "unixtimestamp"})) {
    if (is_number(*time)) {
      header.time = parse_count(*time);
    } else if (const std::optional<uint64_t> date = parse_date(*time)) {
      header.date = date;
    }
  }
  if (const auto fee = if_given(record, {"basefeepergas"}, parse_quantity)) header.base_fee = fee;
  if (!is_block) return;
  header.miner = if_given(record, {"miner", "author"}, parse_exported_address);
  // ethers 5 has null under the plain name for one past 2^53.
  header.difficulty = if_given(
      record, {record.filled({"difficulty"}) ? "difficulty" : "_difficulty"}, parse_quantity);
  header.gas_limit = if_given(record, {"gaslimit"}, parse_count);
  header.is_of_unknown_fork =
      record.filled({"blockaccesslisthash"}) || record.filled({"slotnumber"});
  header.excess_blob_gas = if_given(record, {"excessblobgas"}, parse_count);
  header.uncles = list_in(record, {"uncles"}).size();
  header.withdrawals.clear();
  for (const Json& item : list_in(record, {"withdrawals"}))
    header.withdrawals.push_back(
        {address_of(item), parse_count(scalar_text(part_of(item, {"amount"})))});
}

}  // namespace interpol
