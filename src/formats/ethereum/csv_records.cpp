#include "formats/ethereum/transaction_row.h"
#include "formats/text/csv.h"
#include "formats/text/text_file.h"

namespace interpol {

void read_transaction_csv(std::string_view text, const RowVisitor& visit) {
  constexpr size_t kRepeated = SIZE_MAX;
  std::map<std::string, size_t, std::less<>> columns;
  CsvRow heading;
  read_csv(text, [&](const CsvRow& row, size_t /*line*/) {
    const CellFinder find = [&](std::string_view name) -> std::optional<std::string> {
      const auto column = columns.find(name);
      if (column == columns.end()) return std::nullopt;
      if (column->second == kRepeated) refuse("two columns are named {}", quote(name));
      if (column->second >= row.size())
        refuse("it has {}, where the heading has {}", counted(row.size(), "cell"), heading.size());
      return row[column->second];
    };
    if (!heading.empty()) {
      // Exports that were joined end to end repeat their heading.
      if (row != heading && !is_comment(row.front())) visit(read_transaction_row(find));
      return;
    }
    columns.clear();
    for (size_t i = 0; i < row.size(); ++i) {
      const auto [column, is_new] = columns.emplace(plain_name(row[i]), i);
      if (!is_new) column->second = kRepeated;
    }
    if (!names_transaction_columns(find)) return;
    expect_transaction_columns(find);
    heading = row;
  });
  if (heading.empty())
    refuse(
        "it is not a table of transactions: no line names the columns from_address, to_address, "
        "value and block_number, or the like");
}

}  // namespace interpol
