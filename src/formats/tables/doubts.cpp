#include "formats/tables/number_table.h"

namespace interpol {
namespace {

bool is_count(const Field& field, ConstView cell, uint64_t count) {
  return field.has_at_least(count + 1) && equal(cell, field.element(count));
}

// What the first row could be, if not data.
std::string_view other_meaning(const NumberTable& table, const Field& field, bool is_spreadsheet) {
  const size_t width = table.rows.front().cells;
  const size_t rest = table.cells.rows() - width;
  const ConstView first = table.cells.view().row_range(0, width);
  if (rest == 0) return "";
  if (width == 1 && rest > 2 && is_count(field, first, rest)) return "the length of the list";
  if (width == 2 && is_count(field, first.row(0), table.rows.size() - 1) &&
      is_count(field, first.row(1), table.rows[1].cells))
    return "the size of a matrix";
  if (width == 3 && table.is_rectangular() &&
      is_count(field, first.row(2), table.rows.size() - 1) && table.rows.size() > 3)
    return "the size of a sparse matrix, which needs a Matrix Market banner";
  if (is_spreadsheet && !table.has_heading && is_zero(first.row(0)) && counts_up(field, first))
    return "the column numbers that pandas writes";
  return "";
}

}  // namespace

bool counts_up(const Field& field, ConstView column) {
  const size_t first = is_zero(column.row(0)) ? 0 : 1;
  for (size_t row = 0; row < column.rows && field.has_at_least(first + row + 1); ++row) {
    if (!equal(column.row(row), field.element(first + row))) return false;
  }
  return true;
}

bool is_spreadsheet(const Path& name) {
  const std::string extension = lower_case(name.extension().string());
  return extension == ".csv" || extension == ".tsv";
}

void note_doubts(const NumberTable& table, const Field& field, bool is_spreadsheet, Notes& notes) {
  if (table.has_brackets) return;
  const NumberTable::Row& first = table.rows.front();
  if (const std::string_view meaning = other_meaning(table, field, is_spreadsheet);
      !meaning.empty())
    notes.push_back(
        fmt::format("line {} is read as data; if it is {}, start it with #", first.line, meaning));
  if (table.rows.size() == 1 && first.cells > 3 &&
      is_count(field, table.cells.row(0), first.cells - 1))
    notes.push_back(fmt::format(
        "the first number on line {} is read as data; if it is the length of the list, remove it",
        first.line));
  if (table.rows.size() > 2 && first.cells > 1 && table.is_rectangular() &&
      counts_up(field, table.with_width(first.cells).col(0)))
    notes.emplace_back(
        "the first column is read as data; if it only numbers the rows, remove it, or leave its "
        "heading empty");
}

}  // namespace interpol
