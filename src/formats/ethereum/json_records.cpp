#include "formats/ethereum/transaction_row.h"
#include "formats/text/json.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// An ethereum-etl stream labels its items. In JSON-RPC the type is a number instead.
bool is_other_stream_item(const Json& item) {
  const auto type = item.find("type");
  return type != item.end() && type->is_string() && *type != "transaction" &&
         item.contains("item_id");
}

void read_one(const Json& item, const Json* block, const RowVisitor& visit) {
  std::map<std::string, const Json*, std::less<>> cells;
  if (block != nullptr && block->contains("number")) cells["blocknumber"] = &(*block)["number"];
  for (const auto& [name, value] : item.items()) cells[plain_name(name)] = &value;
  const Json no_recipient;
  if (!cells.contains("to")) cells.emplace("toaddress", &no_recipient);
  const CellFinder find = [&](std::string_view name) -> std::optional<std::string> {
    const auto cell = cells.find(name);
    if (cell == cells.end()) return std::nullopt;
    return cell->second->is_null() ? "" : scalar_text(*cell->second);
  };
  if (!names_transaction_columns(find))
    refuse("it holds neither transactions nor blocks with transactions");
  expect_transaction_columns(find);
  visit(read_transaction_row(find));
}

void read_any(const Json& value, const Json* block, const RowVisitor& visit) {
  if (value.is_array()) {
    for (size_t i = 0; i < value.size(); ++i)
      located([&] { return fmt::format("item {}", i); }, [&] { read_any(value[i], block, visit); });
  } else if (value.is_string() && block != nullptr) {
    refuse(
        "the block has only transaction hashes; ask eth_getBlockByNumber for full transactions, "
        "with true as its second parameter");
  } else if (!value.is_object()) {
    refuse("expected a transaction or a block, not {}", quote(to_text(value)));
  } else if (value.contains("jsonrpc") && value.contains("error")) {
    refuse("it is a JSON-RPC error, not a block: {}", quote(to_text(value["error"])));
  } else if (value.contains("result")) {
    if (value["result"].is_null()) refuse("the result is null: the server did not have that block");
    read_any(value["result"], nullptr, visit);
  } else if (value.contains("alloc")) {
    refuse("it is a genesis file, which belongs under \"opening\"");
  } else if (value.contains("transactions")) {
    if (value.contains("number") && value["number"].is_null())
      refuse("the block is pending, so it has no number yet");
    read_any(value["transactions"], &value, visit);
  } else if (!is_other_stream_item(value)) {
    read_one(value, block, visit);
  }
}

bool is_one_document_a_line(std::string_view text) {
  Lines lines(text);
  if (!lines.advance()) return false;
  const std::string_view first = trim(lines.text());
  return first.starts_with('{') && first.ends_with('}') && lines.advance() &&
         trim(lines.text()).starts_with('{');
}

}  // namespace

void read_transaction_json(std::string_view text, const RowVisitor& visit) {
  if (!is_one_document_a_line(text)) return read_any(parse_json(text), nullptr, visit);
  for (Lines lines(text); lines.advance();) {
    const Json value = parse_json(lines.text(), lines.number());
    at_line(lines.number(), [&] { read_any(value, nullptr, visit); });
  }
}

}  // namespace interpol
