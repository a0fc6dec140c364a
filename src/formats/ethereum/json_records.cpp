#include "formats/ethereum/record.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// Where a block of ethers 6 has more than their hashes.
constexpr const char* kFullTransactions = "prefetchedTransactions";

std::string cell_of(const Json& value) {
  // The big numbers of ethers 5.
  for (const char* key : {"hex", "_hex"}) {
    if (value.is_object() && value.contains(key)) return scalar_text(value[key]);
  }
  if (value.is_null()) return "";
  return value.is_structured() || value.is_boolean() ? to_text(value) : scalar_text(value);
}

class Walker {
 public:
  explicit Walker(const RecordVisitor& visit) : visit_(visit) {}

  void walk(const Json& value, const Json* block) {
    if (value.is_array()) {
      for (size_t i = 0; i < value.size(); ++i)
        located([&] { return fmt::format("item {}", i); }, [&] { walk(value[i], block); });
      return;
    }
    if (value.is_string() && block != nullptr) refuse("{}", kOnlyHashes);
    if (!value.is_object())
      refuse("expected a transaction or a block, not {}", quote(to_text(value)));
    expect_no_failure(value);
    if (value.contains("alloc")) refuse("it is a genesis file, which belongs under \"opening\"");
    // Dune has its rows one level further down.
    if (value.contains("result") && !value.contains("traceAddress"))
      return walk(value["result"].contains("rows") ? value["result"]["rows"] : value["result"],
                  nullptr);
    if (!value.contains("transactions")) return show(value, block);
    if (value.contains("number") && value["number"].is_null())
      refuse("the block is pending, so it has no number yet");
    if (value.contains("number")) show(value, nullptr);
    walk(value[value.contains(kFullTransactions) ? kFullTransactions : "transactions"], &value);
  }

  RecordKind first_kind = RecordKind::kUnknown;

 private:
  void show(const Json& item, const Json* block) {
    CsvRow names;
    CsvRow cells;
    for (const auto& [name, value] : item.items()) {
      names.push_back(name);
      cells.push_back(name == "transactions" || name == kFullTransactions ? "" : cell_of(value));
      // As pandas would flatten it.
      if ((name != "signature" && name != "sig") || !value.is_object()) continue;
      for (const auto& [part, number] : value.items()) {
        names.push_back("signature." + part);
        cells.push_back(cell_of(number));
      }
    }
    Record::Columns columns = Record::columns_named(names);
    if (block != nullptr && block->contains("number") && !columns.contains("blocknumber")) {
      columns.emplace("blocknumber", cells.size());
      cells.push_back(cell_of((*block)["number"]));
    }
    const Record record(columns, cells, true);
    RecordKind kind = kind_of(record);
    // An ethereum-etl stream has items of every kind, and labels them.
    if (item.contains("item_id") && item.value("type", Json()).is_string() &&
        item["type"] != "transaction" && kind != RecordKind::kBlock)
      kind = RecordKind::kOther;
    if (kind == RecordKind::kUnknown)
      refuse("it holds neither transactions nor blocks with transactions");
    if (first_kind == RecordKind::kUnknown) first_kind = kind;
    visit_(kind, record);
  }

  const RecordVisitor& visit_;
};

}  // namespace

void expect_no_failure(const Json& reply) {
  if (reply.contains("error") && (reply.contains("jsonrpc") || reply.contains("id")))
    refuse("it is a JSON-RPC error, not a block: {}", quote(to_text(reply["error"])));
  if (!reply.contains("result") || reply["result"].is_structured()) return;
  if (reply.contains("status") && reply.contains("message"))
    refuse("it is an error from Etherscan's API, or one like it: {}",
           quote(cell_of(reply["result"].is_null() ? reply["message"] : reply["result"])));
  if (reply["result"].is_null()) refuse("the result is null: the server did not have that block");
}

RecordKind read_json_records(std::string_view text, const RecordVisitor& visit) {
  Walker walker(visit);
  for_each_json(text, [&](const Json& document) { walker.walk(document, nullptr); });
  return walker.first_kind;
}

}  // namespace interpol
