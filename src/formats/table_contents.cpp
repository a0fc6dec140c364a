// What a table of numbers means as a polynomial or a matrix.
#include <algorithm>
#include <set>

#include "field/integers.h"
#include "formats/readers.h"

namespace interpol {
namespace {

std::optional<size_t> find_column(const NumberTable& table,
                                  std::initializer_list<std::string_view> names) {
  const auto found = std::ranges::find_first_of(table.columns, names);
  if (found == table.columns.end()) return std::nullopt;
  return found - table.columns.begin();
}

std::optional<size_t> coefficient_column(const NumberTable& table) {
  return find_column(table,
                     {"coefficient", "coefficients", "coeff", "coeffs", "coef", "value", "ai"});
}

bool counts_up(ConstView column, const Field& field) {
  Matrix expected(column.row(0));
  for (size_t row = 0; row < column.rows; ++row, field.add(field.element(1), expected)) {
    if (!equal(column.row(row), expected)) return false;
  }
  return NTL::NumBits(to_integer(column.row(0))) <= 1;
}

Contents from_columns(const NumberTable& table, size_t values, const Field& field) {
  const ConstView cells = table.with_width(table.columns.size());
  const std::optional<size_t> exponents =
      find_column(table, {"exponent", "exp", "power", "degree"});
  if (!exponents) {
    const std::optional<size_t> index = find_column(table, {"index", "i"});
    if (index && !counts_up(cells.col(*index), field))
      refuse("the index column does not count up; if it holds exponents, name it \"exponent\"");
    return {Form::polynomial({cells.rows}), make_memory_source(Matrix(cells.col(values)))};
  }
  // The cells are already reduced, so only a large field can have kept the exponents.
  if (!field.has_at_least(uint64_t{1} << 30) && !counts_up(cells.col(*exponents), field)) {
    refuse(
        "in a field this small, list every exponent in order, or write the polynomial as an "
        "expression");
  }
  std::vector<uint64_t> positions;
  std::set<uint64_t> seen;
  for (size_t row = 0; row < cells.rows; ++row) {
    const Integer exponent = to_integer(cells.at(row, *exponents));
    positions.push_back(field.has_at_least(uint64_t{1} << 30)
                            ? NTL::trunc_long(exponent, 63)
                            : NTL::trunc_long(to_integer(cells.at(0, *exponents)), 1) + row);
    if (NTL::NumBits(exponent) > 29 || !seen.insert(positions.back()).second) {
      refuse("line {}: the exponent is negative, repeated or past 2^29", table.rows[row].line);
    }
  }
  const Form form = Form::polynomial({*seen.rbegin() + 1});
  return {form, make_sparse_source(field, form.size(), positions, cells.col(values))};
}

}  // namespace

bool names_a_coefficient_column(const NumberTable& table) {
  return coefficient_column(table).has_value();
}

Contents polynomial_from_table(NumberTable table, const Field& field) {
  const size_t width = table.rows.front().cells;
  if (width > 1) {
    if (const std::optional<size_t> values = coefficient_column(table))
      return from_columns(table, *values, field);
  }
  if (width > 1 && table.rows.size() > 1) {
    if (table.is_nested) refuse("it has rows of numbers in brackets, not one list of coefficients");
    const bool is_indexed =
        width == 2 && table.is_rectangular() && counts_up(table.with_width(2).col(0), field);
    if (is_indexed || !table.columns.empty()) {
      refuse(
          "line {}: it is unclear which of the {} columns has the coefficients; name it "
          "\"coefficient\" in a heading",
          table.rows.front().line, width);
    }
  }
  const Form form = Form::polynomial({table.cells.rows()});
  return {form, make_memory_source(std::move(table.cells))};
}

Contents matrix_from_table(NumberTable table) {
  const ConstView cells = table.with_width(table.rows.front().cells);
  return {Form::matrix(cells.rows, cells.cols), make_memory_source(std::move(table.cells))};
}

uint64_t parse_count(std::string_view text) {
  const Integer value = parse_integer(text);
  if (NTL::sign(value) < 0 || NTL::NumBits(value) > 64)
    refuse("{} is negative or too large", quote(text));
  return NTL::conv<unsigned long>(value);
}

}  // namespace interpol
