// What a table of numbers means as a polynomial or a matrix.
#include <algorithm>
#include <set>

#include "field/integers.h"
#include "field/make_field.h"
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

// The table's cells are reduced, which would change an exponent, so it is read again in a large
// field.
std::vector<uint64_t> read_counts(std::string_view text, size_t column) {
  const FieldPtr large = make_field("2^521-1");
  ElementParser parser(*large);
  Notes already_given;
  const NumberTable table = read_number_table(text, parser, already_given);
  const ConstView cells = table.with_width(table.rows.front().cells);
  std::vector<uint64_t> counts;
  for (size_t row = 0; row < cells.rows; ++row) {
    const Integer count = to_integer(cells.at(row, column));
    counts.push_back(NTL::NumBits(count) > 64 ? UINT64_MAX : NTL::conv<unsigned long>(count));
  }
  return counts;
}

bool counts_up(const std::vector<uint64_t>& counts) {
  return counts.front() <= 1 && std::ranges::adjacent_find(counts, [](uint64_t one, uint64_t next) {
                                  return next != one + 1;
                                }) == counts.end();
}

Contents from_columns(std::string_view text, const NumberTable& table, size_t values,
                      const Field& field) {
  const ConstView cells = table.with_width(table.columns.size());
  const std::optional<size_t> exponents =
      find_column(table, {"exponent", "exp", "power", "degree"});
  if (!exponents) {
    const std::optional<size_t> index = find_column(table, {"index", "i"});
    if (index && !counts_up(read_counts(text, *index)))
      refuse("the index column does not count up; if it holds exponents, name it \"exponent\"");
    return {Form::polynomial({cells.rows}), make_memory_source(Matrix(cells.col(values)))};
  }
  const std::vector<uint64_t> positions = read_counts(text, *exponents);
  std::set<uint64_t> seen;
  for (size_t row = 0; row < cells.rows; ++row) {
    if (positions[row] >= kMaxCoefficients || !seen.insert(positions[row]).second)
      refuse("line {}: the exponent is negative, repeated, or past the limit of 2^36",
             table.rows[row].line);
  }
  const Form form = Form::polynomial({*seen.rbegin() + 1});
  return {form, make_sparse_source(field, form.size(), positions, cells.col(values))};
}

}  // namespace

bool names_a_coefficient_column(const NumberTable& table) {
  return coefficient_column(table).has_value();
}

Contents polynomial_from_table(std::string_view text, NumberTable table, const Field& field) {
  const size_t width = table.rows.front().cells;
  if (width > 1) {
    if (const std::optional<size_t> values = coefficient_column(table))
      return from_columns(text, table, *values, field);
  }
  if (width > 1 && table.rows.size() > 1) {
    if (table.is_nested) refuse("it has rows of numbers in brackets, not one list of coefficients");
    const bool is_indexed = width == 2 && table.is_rectangular() && counts_up(read_counts(text, 0));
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
