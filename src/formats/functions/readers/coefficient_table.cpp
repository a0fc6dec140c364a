// A table whose heading names a column of coefficients, and maybe one of exponents.
#include <algorithm>
#include <set>

#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/tables/table_cells.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

enum class Role : uint8_t { kCoefficient, kExponent, kIndex, kOther };

Role role_of(std::string_view heading) {
  const std::string name = plain_name(heading);
  if (is_among(name, {"coefficient", "coefficients", "coeff", "coeffs", "coef", "value", "ai"}))
    return Role::kCoefficient;
  // With the variable's name after it, as in exp_x.
  for (const std::string_view stem : {"exponent", "exp", "power", "degree", "deg"}) {
    if (name.starts_with(stem) && name.size() <= stem.size() + 2) return Role::kExponent;
  }
  return is_among(name, {"index", "i", "n", "k"}) ? Role::kIndex : Role::kOther;
}

struct Heading {
  Cells names;
  std::vector<Role> roles;
  size_t line = 0;
  char separator = ' ';

  size_t column(Role role) const { return std::ranges::find(roles, role) - roles.begin(); }
  bool has(Role role) const { return column(role) < roles.size(); }
  std::string_view cell(const Cells& row, Role role) const {
    return column(role) < row.size() ? row[column(role)] : std::string_view();
  }
};

std::optional<Heading> heading_in(const Lines& lines, const Cells& cells) {
  Heading heading{cells, std::vector<Role>(cells.size()), lines.number(),
                  separator_in(lines.text())};
  std::ranges::transform(cells, heading.roles.begin(), role_of);
  const bool is_sentence = heading.separator == ' ' && heading.has(Role::kOther);
  if (cells.size() < 2 || is_sentence || !heading.has(Role::kCoefficient)) return std::nullopt;
  return heading;
}

// A title may have the word "coefficients" too, but the list under it will not have its columns.
bool is_title_row(const Heading& heading, std::string_view first_row) {
  if (heading.has(Role::kExponent) || heading.has(Role::kIndex)) return false;
  const size_t cells = cells_of(first_row).size();
  if (first_row.starts_with('[') || cells > heading.names.size()) return true;
  // A first column alone has no separator.
  return separator_in(first_row) != heading.separator &&
         (cells > 1 || heading.column(Role::kCoefficient) > 0);
}

// Leaves `lines` at the first row.
std::optional<Heading> find_heading(Lines& lines) {
  std::optional<Heading> heading;
  while (lines.advance()) {
    const Cells cells = cells_of(lines.text());
    if (cells.empty() || is_comment(lines.text())) continue;
    const bool has_value =
        heading && looks_numeric(heading->cell(cells_of(lines.text(), heading->separator),
                                               Role::kCoefficient));
    if (has_value || !is_heading(cells))
      return heading && !is_title_row(*heading, lines.text()) ? heading : std::nullopt;
    heading = heading_in(lines, cells);
  }
  return std::nullopt;
}

class TermReader {
 public:
  TermReader(const Heading& heading, ElementParser& parser)
      : heading_(heading), parser_(parser), values_(parser.field().zeros(0, 1)) {}

  void read_row(std::string_view line) {
    const Cells cells = cells_of(line, heading_.separator);
    if (cells.empty() || is_comment(line)) return;
    if (cells.size() > heading_.names.size())
      refuse("it has {}, where the heading has {}", counted(cells.size(), "cell"),
             heading_.names.size());
    expect_no_thousands_point(heading_.separator, cells);
    heading_.has(Role::kExponent) ? read_exponent(cells) : expect_no_exponent(cells);
    const std::string_view coefficient = heading_.cell(cells, Role::kCoefficient);
    if (coefficient.empty()) refuse("the coefficient is missing; write 0 for a zero");
    parser_.parse(coefficient, values_.append_rows(1));
  }

  Contents finish() && {
    const Form form = Form::polynomial({seen_.empty() ? values_.rows() : *seen_.rbegin() + 1});
    return {form, seen_.empty()
                      ? make_memory_source(std::move(values_))
                      : make_sparse_source(parser_.field(), form.size(), exponents_, values_)};
  }

 private:
  void read_exponent(const Cells& cells) {
    const std::string_view written = heading_.cell(cells, Role::kExponent);
    exponents_.push_back(located([] { return "exponent"; }, [&] { return parse_count(written); }));
    if (exponents_.back() >= kMaxCoefficients || !seen_.insert(exponents_.back()).second)
      refuse("the exponent {} is repeated, or past the limit of 2^36", quote(written));
  }

  // Rows are taken in order, which is safe only if no other column says something else.
  void expect_no_exponent(const Cells& cells) {
    if (first_row_.empty()) first_row_ = cells;
    for (size_t i = 0; i < cells.size(); ++i) {
      const std::string_view top = i < first_row_.size() ? first_row_[i] : std::string_view();
      // Under a name such as k, numbers that count from 1 could be exponents.
      const bool is_from_one = top.starts_with('1') && heading_.roles[i] != Role::kIndex;
      const std::string count = std::to_string(values_.rows() + (is_from_one ? 1 : 0));
      const bool names_term = cells[i].find_first_of("^*") != std::string_view::npos ||
                              (values_.rows() > 0 && lower_case(cells[i]).starts_with("const"));
      const bool is_harmless = is_number(top) || is_number(cells[i])
                                   ? cells[i] == count || cells[i] == count + ".0"
                                   : !names_term;
      if (heading_.roles[i] != Role::kCoefficient && !is_harmless)
        refuse(
            "the column {} has {}, so it does not just count the rows from 0; if it holds "
            "exponents, name "
            "it \"exponent\"",
            quote(heading_.names[i]), quote(cells[i]));
    }
  }

  const Heading& heading_;
  ElementParser& parser_;
  Matrix values_;
  std::vector<uint64_t> exponents_;
  std::set<uint64_t> seen_;
  Cells first_row_;
};

bool is_coefficient_table_file(Document& file) {
  Lines lines(file.text());
  return file.request.kind != Form::Kind::kMatrix && find_heading(lines);
}

Contents read_coefficient_table_file(Document& file, ElementParser& parser, Notes& notes) {
  Lines lines(file.text());
  const std::optional<Heading> heading = find_heading(lines);
  if (std::ranges::count(heading->roles, Role::kCoefficient) > 1 ||
      std::ranges::count(heading->roles, Role::kExponent) > 1) {
    refuse(
        "line {}: a table has one column of coefficients and at most one of exponents; write a "
        "polynomial in several variables as an expression",
        heading->line);
  }
  TermReader reader(*heading, parser);
  do {
    at_line(lines.number(), [&] { reader.read_row(lines.text()); });
  } while (lines.advance());
  notes.push_back(fmt::format(
      "the column {} is read as the coefficients, {}",
      quote(heading->cell(heading->names, Role::kCoefficient)),
      heading->has(Role::kExponent)
          ? "and " + quote(heading->cell(heading->names, Role::kExponent)) + " as their exponents"
          : "from the constant term up"));
  return std::move(reader).finish();
}

const ReaderEntry kCoefficientTable({.names = {"list", "csv", "text", "coefficients", "json",
                                               "ntl"},
                                     .sureness = Reader::Sureness::kHeading,
                                     .recognises = is_coefficient_table_file,
                                     .read = read_coefficient_table_file});

}  // namespace
}  // namespace interpol
