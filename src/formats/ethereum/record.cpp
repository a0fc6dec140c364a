#include "formats/ethereum/record.h"

#include <algorithm>
#include "formats/text/text_file.h"

namespace interpol {

Record::Columns Record::columns_named(const CsvRow& names) {
  Columns columns;
  for (const bool is_private : {false, true}) {
    for (size_t i = 0; i < names.size(); ++i) {
      if (names[i].starts_with('_') != is_private) continue;
      std::string name = plain_name(names[i]);
      if (is_private && (name == "type" || columns.contains(name))) name.insert(0, "_");
      columns.emplace(std::move(name), i);
    }
  }
  return columns;
}

bool Record::has(Names names) const {
  return std::ranges::any_of(names, [&](std::string_view name) { return columns_.contains(name); });
}

std::optional<std::string_view> Record::find(Names names) const {
  for (const std::string_view name : names) {
    std::optional<std::string_view> found;
    for (auto [column, end] = columns_.equal_range(name); column != end; ++column) {
      if (column->second >= cells_.size())
        refuse("it has {}, where the heading has {}", counted(cells_.size(), "cell"),
               columns_.size());
      if (found && found != cells_[column->second]) refuse("two columns are named {}", quote(name));
      found = cells_[column->second];
    }
    if (found) return found;
  }
  return std::nullopt;
}

std::optional<std::string_view> Record::filled(Names names) const {
  const std::optional<std::string_view> cell = find(names);
  if (!cell || cell->size() > 5) return cell;
  return is_among(lower_case(*cell), {"", "null", "none", "nan", "0x", "<nil>"}) ? std::nullopt
                                                                                 : cell;
}

std::vector<std::string_view> Record::names() const {
  std::vector<std::string_view> all;
  for (const auto& column : columns_) all.emplace_back(column.first);
  return all;
}

RecordKind kind_of(const Record& record) {
  const bool has_sender = record.has(kSenderNames) || record.has({"actionfrom"});
  if (record.has({"tracetype", "parenttxfrom", "parenttransactionhash", "traceid", "traceaddress",
                  "subtraces", "calltype", "actiontype", "callpath", "tracepath", "traceindex",
                  "callindex", "calldepth", "typetraceaddress"}) ||
      (has_sender && record.has({"errcode"}) && record.has({"type"}) && !record.has({"nonce"})))
    return RecordKind::kTrace;
  if (has_sender && record.has({"tokenaddress", "tokensymbol", "tokenname", "token", "tokenid",
                                "tokendecimal", "erc20", "evttxhash", "evtindex", "logindex"}))
    return RecordKind::kTokenTransfer;
  if (record.has({"cumulativegasused"}) && !record.has({"value", "nonce"}))
    return RecordKind::kReceipt;
  if (has_sender) return RecordKind::kTransaction;
  if (record.has({"number", "blocknumber"}) &&
      record.has({"miner", "author", "parenthash", "transactions"}))
    return RecordKind::kBlock;
  return record.has({"logindex", "bytecode", "totalsupply"}) ? RecordKind::kOther
                                                             : RecordKind::kUnknown;
}

}  // namespace interpol
