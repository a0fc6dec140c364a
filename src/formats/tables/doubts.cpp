#include "formats/tables/number_table.h"

namespace interpol {
namespace {

// Among so few numbers, as in 1,2 over 3,4, a row or a column often matches a pattern by chance.
constexpr size_t kSmallTable = 25;

bool is_count(const Field& field, ConstView cell, uint64_t count) {
  return field.has_at_least(count + 1) && equal(cell, field.element(count));
}

bool has_pandas_heading(const NumberTable& table, const Field& field, bool is_spreadsheet) {
  const ConstView first = table.cells.view().row_range(0, table.rows.front().cells);
  return is_spreadsheet && !table.has_brackets && !table.has_heading && table.rows.size() > 1 &&
         is_zero(first.row(0)) && counts_up(field, first);
}

// What the first row could be, if not data.
std::string_view other_meaning(const NumberTable& table, const Field& field, bool is_spreadsheet) {
  const size_t width = table.rows.front().cells;
  const size_t rest = table.cells.rows() - width;
  const ConstView first = table.cells.view().row_range(0, width);
  if (rest == 0) return "";
  if (width == 1 && rest > 2 && is_count(field, first, rest)) return "the length of the list";
  if (width == 2 && table.rows.size() > 2 && is_count(field, first.row(0), table.rows.size() - 1) &&
      is_count(field, first.row(1), table.rows[1].cells))
    return "the size of a matrix";
  if (width == 3 && table.is_rectangular() &&
      is_count(field, first.row(2), table.rows.size() - 1) && table.rows.size() > 3)
    return "the size of a sparse matrix, which needs a Matrix Market banner";
  return has_pandas_heading(table, field, is_spreadsheet) ? "the column numbers that pandas writes"
                                                          : "";
}

std::string doubt_about(const NumberTable& table, const Field& field, bool is_spreadsheet) {
  const NumberTable::Row& first = table.rows.front();
  if (const std::string_view meaning = other_meaning(table, field, is_spreadsheet);
      !meaning.empty())
    return fmt::format("line {} could be {}; if it is, start it with #", first.line, meaning);
  if (table.rows.size() == 1 && first.cells > 3 &&
      is_count(field, table.cells.row(0), first.cells - 1))
    return fmt::format(
        "the first number on line {} could be the length of the list; if it is, remove it",
        first.line);
  if (table.rows.size() > 2 && first.cells > 1 && table.is_rectangular() &&
      counts_up(field, table.with_width(first.cells).col(0)))
    return "the first column could number the rows; if it does, remove it or leave its heading "
           "empty";
  return "";
}

// A first row that is shorter than the next is set apart on purpose.
bool is_chance(const NumberTable& table, const Field& field) {
  if (table.rows.size() > 1 && table.rows[0].cells < table.rows[1].cells) return false;
  // A tiny field has too few elements to count with.
  return table.cells.rows() <= kSmallTable || !field.has_at_least(kSmallTable) ||
         counts_up(field, table.cells);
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

void expect_only_data(const NumberTable& table, const Field& field, bool is_spreadsheet,
                      Notes& notes) {
  const std::string doubt = table.has_brackets ? "" : doubt_about(table, field, is_spreadsheet);
  if (doubt.empty()) return;
  if (!is_chance(table, field)) refuse("{}. {}", doubt, kIfAllIsData);
  notes.push_back("every number is read as an entry, though " + doubt);
}

void expect_only_inputs(const NumberTable& table, const Field& field, bool is_spreadsheet,
                        Notes& notes) {
  if (table.rows.front().cells == 1 || !has_pandas_heading(table, field, is_spreadsheet)) return;
  const std::string doubt = fmt::format(
      "line {} could be the column numbers that pandas writes; if it is, start it with #",
      table.rows.front().line);
  if (!is_chance(table, field)) refuse("{}, and otherwise put a heading above it", doubt);
  notes.push_back("every row is read as an input, though " + doubt);
}

}  // namespace interpol
