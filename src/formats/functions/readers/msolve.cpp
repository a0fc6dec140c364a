#include <algorithm>
#include "formats/functions/expression_parser.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// msolve's input: a line of variables, a line with the characteristic, and the polynomial.

struct Parts {
  std::vector<std::string> variables;
  std::string_view characteristic;
  std::string_view polynomial;
  size_t line = 0;
};

std::optional<Parts> find_parts(std::string_view text) {
  Lines lines(text);
  Parts parts;
  if (!lines.advance_to_data()) return std::nullopt;
  for (std::string_view name : split(lines.text(), ',')) {
    name = trim(name);
    if (name.empty() || !is_letter(name.front()) || !std::ranges::all_of(name, is_in_name))
      return std::nullopt;
    parts.variables.emplace_back(name);
  }
  if (!lines.advance_to_data() || !std::ranges::all_of(trim(lines.text()), is_digit))
    return std::nullopt;
  parts.characteristic = trim(lines.text());
  if (!lines.advance_to_data()) return std::nullopt;
  parts.polynomial = trim(lines.from_here());
  parts.line = lines.number();
  const bool has_variable = std::ranges::any_of(parts.variables, [&](const std::string& name) {
    return lines.text().find(name) != std::string_view::npos;
  });
  return has_variable && !is_row_of_numbers(lines.text()) ? std::optional(parts) : std::nullopt;
}

bool is_msolve_file(Document& file) { return find_parts(file.text()).has_value(); }

Contents read_msolve_file(Document& file, ElementParser& parser, Notes& notes) {
  const std::optional<Parts> parts = find_parts(file.text());
  if (!parts)
    refuse(
        "an msolve file has a line of variables, a line with the characteristic, and a polynomial");
  if (parts->characteristic != "0") expect_modulus(parser.field(), parts->characteristic);
  if (parts->variables.size() > kMaxVariables)
    refuse("there are more than {} variables", kMaxVariables);
  if (parts->polynomial.find(',') != std::string_view::npos)
    refuse("it holds a system of several polynomials; keep the one to evaluate");
  return parse_expression(parts->polynomial, parts->line, {.variables = parts->variables}, parser,
                          notes);
}

const ReaderEntry kMsolve({.names = {"msolve"},
                           .sureness = Reader::Sureness::kLayout,
                           .recognises = is_msolve_file,
                           .read = read_msolve_file});

}  // namespace

}  // namespace interpol
