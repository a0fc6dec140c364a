// What a table of numbers with no named columns means as a polynomial or a matrix.
#include "formats/functions/reader.h"

namespace interpol {
namespace {

// Names such as a,b,c usually start with the highest power. Longer words are a title.
bool hides_powers(const std::vector<std::string>& names) {
  bool counts_from_zero = true;
  for (size_t i = 0; i < names.size(); ++i) {
    const size_t letters = names[i].find_last_not_of("0123456789") + 1;
    if (letters > 1 && letters == names[i].size()) return false;
    counts_from_zero &= names[i].substr(letters) == std::to_string(i);
  }
  return !counts_from_zero;
}

Contents polynomial_from_table(NumberTable table, const Field& field, bool is_named) {
  const size_t width = table.rows.front().cells;
  if (!is_named && width > 1 && table.rows.size() == 1 && hides_powers(table.columns))
    refuse(
        "its heading does not say which power each column has; write 1,x,x^2 as the heading, or "
        "name the format as list if the constant term comes first");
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
    if (!is_named && width == 2 && table.is_rectangular())
      refuse(
          "one of its 2 columns could hold exponents; if it does, add a heading such as "
          "exponent,coefficient. {}",
          kIfAllIsData);
  }
  const Form form = Form::polynomial({table.cells.rows()});
  return {form, make_memory_source(std::move(table.cells))};
}

bool is_matrix(const NumberTable& table, Document& file) {
  const std::string& format = file.request.format;
  if (!format.empty() && format != "csv") return format == "matrix";
  if (file.request.kind) return file.request.kind == Form::Kind::kMatrix;
  const size_t width = table.rows.front().cells;
  const bool has_rows = format == "csv" || is_spreadsheet(file.name()) || table.is_nested ||
                        (table.has_brackets && table.is_rectangular());
  return width > 1 && (file.notation().is_matrix || (table.rows.size() > 1 && has_rows));
}

Contents read_plain_table_file(Document& file, ElementParser& parser, Notes& notes) {
  NumberTable table = read_number_table(file.text(), parser, notes);
  const bool is_named = !is_among(file.request.format, {"", "csv", "text"});
  if (!is_named) expect_only_data(table, parser.field(), is_spreadsheet(file.name()), notes);
  const Notation& notation = file.notation();
  const size_t count = table.cells.rows();
  if (!notation.size.empty() && Form::polynomial(notation.size).size() != count)
    refuse("its size is not that of its {}", counted(count, "number"));
  if (notation.size.size() == 2)
    return {Form::matrix(notation.size[0], notation.size[1]),
            make_memory_source(std::move(table.cells))};
  if (notation.is_descending) {
    const Matrix written = table.cells;
    for (size_t i = 0; i < count; ++i) copy(written.row(count - 1 - i), table.cells.row(i));
  }
  if (!is_matrix(table, file))
    return polynomial_from_table(std::move(table), parser.field(), is_named);
  const ConstView cells = table.with_width(table.rows.front().cells);
  return {Form::matrix(cells.rows, cells.cols), make_memory_source(std::move(table.cells))};
}

const ReaderEntry kPlainTable({.names = {"list", "csv", "matrix", "text", "coefficients", "json",
                                         "ntl"},
                               .sureness = Reader::Sureness::kLastResort,
                               .recognises = [](Document& /*file*/) { return true; },
                               .read = read_plain_table_file});

}  // namespace
}  // namespace interpol
