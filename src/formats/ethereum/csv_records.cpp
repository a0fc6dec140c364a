#include "formats/ethereum/record.h"
#include "formats/text/text_file.h"

namespace interpol {

RecordKind read_csv_records(std::string_view text, const RecordVisitor& visit) {
  Record::Columns columns;
  CsvRow heading;
  RecordKind kind = RecordKind::kUnknown;
  read_csv(text, [&](const CsvRow& row, size_t /*line*/) {
    if (kind != RecordKind::kUnknown) {
      // Exports that were joined end to end repeat their heading.
      if (row != heading && !is_comment(row.front())) visit(kind, Record(columns, row, false));
      return;
    }
    columns = Record::columns_named(row);
    kind = kind_of(Record(columns, row, false));
    heading = row;
  });
  if (kind == RecordKind::kUnknown)
    refuse(
        "it is not a table of transactions: no line names the columns from_address, to_address, "
        "value and block_number, or the like");
  return kind;
}

}  // namespace interpol
