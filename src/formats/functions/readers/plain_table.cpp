// What a table of numbers with no named columns means as a polynomial or a matrix.
#include "formats/functions/reader.h"

namespace interpol {
namespace {

// From 0 or 1, as far as the field's elements go.
bool counts_up(const Field& field, ConstView column) {
  const size_t first = is_zero(column.row(0)) ? 0 : 1;
  for (size_t row = 0; row < column.rows && field.has_at_least(first + row + 1); ++row) {
    if (!equal(column.row(row), field.element(first + row))) return false;
  }
  return true;
}

Contents polynomial_from_table(NumberTable table, const Field& field, Notes& notes) {
  const size_t width = table.rows.front().cells;
  if (width > 1 && table.rows.size() > 1) {
    if (table.is_nested) refuse("it has rows of numbers in brackets, not one list of coefficients");
    const bool is_indexed =
        width == 2 && table.is_rectangular() && counts_up(field, table.with_width(2).col(0));
    if (is_indexed || !table.columns.empty()) {
      refuse(
          "line {}: it is unclear which of the {} columns has the coefficients; name it "
          "\"coefficient\" in a heading",
          table.rows.front().line, width);
    }
    if (table.is_rectangular()) {
      notes.push_back(fmt::format(
          "its {} columns are read row by row as one list of {}; if one holds exponents, "
          "add the heading exponent,coefficient",
          width, counted(table.cells.rows(), "coefficient")));
    }
  }
  const Form form = Form::polynomial({table.cells.rows()});
  return {form, make_memory_source(std::move(table.cells))};
}

bool is_matrix(const NumberTable& table, const FunctionRequest& request) {
  const std::string& format = request.format;
  if (!format.empty() && format != "csv") return format == "matrix";
  if (request.kind) return request.kind == Form::Kind::kMatrix;
  const std::string extension = lower_case(request.path.extension().string());
  const bool is_spreadsheet = format == "csv" || extension == ".csv" || extension == ".tsv";
  return table.rows.size() > 1 && table.rows.front().cells > 1 &&
         (is_spreadsheet || table.is_nested);
}

Contents read(Document& file, ElementParser& parser, Notes& notes) {
  NumberTable table = read_number_table(file.text(), parser, notes);
  if (!is_matrix(table, file.request))
    return polynomial_from_table(std::move(table), parser.field(), notes);
  const ConstView cells = table.with_width(table.rows.front().cells);
  return {Form::matrix(cells.rows, cells.cols), make_memory_source(std::move(table.cells))};
}

const ReaderEntry kPlainTable({.names = {"list", "csv", "matrix", "text", "coefficients", "json",
                                         "ntl"},
                               .sureness = Reader::Sureness::kLastResort,
                               .recognises = [](Document& /*file*/) { return true; },
                               .read = read});

}  // namespace
}  // namespace interpol
