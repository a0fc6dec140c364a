#include <algorithm>
#include <set>
#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/tables/table_cells.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// One row of coefficients, under a heading that gives their powers: x^2,x,1 or a2,a1,a0.

std::optional<uint64_t> power_in(std::string_view name, bool has_caret) {
  const size_t digits = name.find_last_not_of("0123456789") + 1;
  const std::string stem = plain_name(name.substr(0, digits));
  if (name == "1" || stem == "const" || stem == "constant") return 0;
  if (digits == name.size())
    return has_caret && name.size() == 1 && stem.size() == 1 ? std::optional(1) : std::nullopt;
  const bool is_power = name.find_first_of("^*") != std::string_view::npos;
  if (stem.empty() || name.size() - digits > 9 || is_power != has_caret) return std::nullopt;
  return parse_count(name.substr(digits));
}

struct Row {
  std::vector<uint64_t> powers;
  Cells cells;
  size_t line = 0;
};

std::optional<Row> find_row(std::string_view text) {
  std::string_view heading;
  std::string_view numbers;
  Row row;
  for (Lines lines(text); lines.advance();) {
    if (is_comment(lines.text()) || cells_of(lines.text()).empty()) continue;
    if (is_row_of_numbers(numbers)) return std::nullopt;
    heading = std::exchange(numbers, lines.text());
    row.line = lines.number();
  }
  if (heading.empty() || !is_row_of_numbers(numbers)) return std::nullopt;
  const bool has_caret = heading.find_first_of("^*") != std::string_view::npos;
  std::set<std::string> variables;
  for (const std::string_view name : cells_of(heading)) {
    const std::optional<uint64_t> power = power_in(name, has_caret);
    if (!power) return std::nullopt;
    if (*power > 0)
      variables.insert(plain_name(name.substr(0, name.find_last_not_of("0123456789") + 1)));
    row.powers.push_back(*power);
  }
  row.cells = cells_of(numbers);
  const std::set<uint64_t> distinct(row.powers.begin(), row.powers.end());
  // Names such as c1,c2,c3 only count the columns.
  const bool are_powers = variables.size() == 1 && distinct.size() == row.powers.size() &&
                          (has_caret || *distinct.rbegin() + 1 == distinct.size());
  return are_powers && row.cells.size() == row.powers.size() ? std::optional(row) : std::nullopt;
}

bool is_monomial_row_file(Document& file) {
  return file.request.kind != Form::Kind::kMatrix && find_row(file.text());
}

Contents read_monomial_row_file(Document& file, ElementParser& parser, Notes& notes) {
  const Row row = find_row(file.text()).value();
  Matrix values = parser.field().zeros(row.cells.size(), 1);
  at_line(row.line, [&] {
    for (size_t i = 0; i < values.rows(); ++i) parser.parse(row.cells[i], values.row(i));
  });
  notes.emplace_back("the heading is read as the power that each coefficient belongs to");
  const Form form = Form::polynomial({std::ranges::max(row.powers) + 1});
  return {form, make_sparse_source(parser.field(), form.size(), row.powers, values)};
}

const ReaderEntry kMonomialRow({.names = {"list", "csv", "text", "coefficients"},
                                .sureness = Reader::Sureness::kHeading,
                                .recognises = is_monomial_row_file,
                                .read = read_monomial_row_file});

}  // namespace

}  // namespace interpol
