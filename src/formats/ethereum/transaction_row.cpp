#include "formats/ethereum/transaction_row.h"

#include <algorithm>
#include "formats/ethereum/amounts.h"

namespace interpol {
namespace {

const Record::Names kIndexNames{"transactionindex", "txindex", "index", "txposition", "position"};
const Record::Names kRecipientNames{
    "toaddress",       "to",     "recipient",  "receiver", "recipientaddress",
    "receiveraddress", "toaddr", "destination"};

// A JSON transaction with no recipient makes a contract, unless the recipient is under a name that
// we do not know.
void expect_no_recipient(const Record& record) {
  constexpr size_t kAddressLength = 2 + 2 * sizeof(Address);
  if (!record.may_omit()) refuse("there is no to_address column, or one named like it");
  for (const std::string_view name : record.names()) {
    const std::string_view cell = record.find({name}).value();
    const bool is_known = std::ranges::count(kSenderNames, name) > 0 ||
                          name.ends_with("contractaddress") || name == "creates" ||
                          name == "input" || name == "data";
    if (!is_known && cell.size() == kAddressLength && cell.starts_with("0x"))
      refuse("it has no \"to\"; if {} is the recipient, name it so", quote(name));
  }
}

}  // namespace

Address parse_exported_address(std::string_view text) {
  return parse_address(text.substr(text.starts_with("\\x") ? 2 : 0));
}

bool is_allocation(const Record& record) {
  return lower_case(record.find(kSenderNames).value_or("")) == "genesis";
}

bool has_failed(const Record& record) {
  if (record.filled({"iserror"}) == "1") return true;
  const std::string status = lower_case(
      record.filled({"receiptstatus", "txreceiptstatus", "status", "success"}).value_or(""));
  return status == "0" || status == "0x0" || status == "0.0" || status == "false" ||
         status.starts_with("error") || status.starts_with("fail") || status == "reverted";
}

TransactionRow read_transaction_row(const Record& record) {
  TransactionRow row;
  Transaction& transaction = row.transaction;
  if (!record.has(kBlockNames)) refuse("there is no block_number column, or one named like it");
  if (!record.has(kRecipientNames)) expect_no_recipient(record);
  transaction.block = record.get("block number", kBlockNames, parse_count);
  transaction.from = record.get("sender", kSenderNames, parse_exported_address);
  if (const auto recipient = record.filled(kRecipientNames);
      recipient && lower_case(*recipient) != "contract creation") {
    transaction.to = record.get("recipient", kRecipientNames, parse_exported_address);
    transaction.has_recipient = 1;
  }
  transaction.set_value(read_amount(record));
  row.is_of_one_address = record.has({"iserror"});
  row.has_index = record.has(kIndexNames);
  row.has_nonce = record.has({"nonce"});
  if (row.has_index) transaction.index = record.get("transaction index", kIndexNames, parse_count);
  if (row.has_nonce) transaction.nonce = record.get("nonce", {"nonce"}, parse_count);
  if (std::max(transaction.nonce, transaction.index) > kMaxNonce)
    refuse("a nonce or an index is past the limit of 2^63");
  row.hash = lower_case(record.find(kHashNames).value_or(""));
  return row;
}

}  // namespace interpol
