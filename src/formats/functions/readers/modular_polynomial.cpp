// Lines `[i,j] c` with i ≥ j, each the coefficient of both XⁱYʲ and XʲYⁱ.
#include "field/integers.h"
#include "formats/functions/sparse_polynomial.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

struct WrittenTerm {
  std::vector<std::string_view> exponents;
  std::string_view coefficient;
};

std::optional<WrittenTerm> split_term(std::string_view line) {
  line = trim(line);
  const size_t close = line.substr(0, 64).find(']');
  if (!line.starts_with('[') || close == std::string_view::npos) return std::nullopt;
  const WrittenTerm term{split(line.substr(1, close - 1), ','), trim(line.substr(close + 1))};
  if (term.exponents.size() != 2 || !is_number(term.coefficient)) return std::nullopt;
  return term;
}

// Moves past comments and a title.
bool find_first_term(Lines& lines) {
  while (lines.advance_to_data()) {
    if (!is_letter(trim(lines.text()).front())) return true;
  }
  return false;
}

bool is_modular_polynomial_file(Document& file) {
  Lines lines(file.text());
  return find_first_term(lines) && split_term(lines.text());
}

Contents read_modular_polynomial_file(Document& file, ElementParser& parser, Notes& notes) {
  SparseAlgebra::Terms terms;
  Matrix value = parser.field().zeros(1, 1);
  Lines lines(file.text());
  if (!find_first_term(lines)) refuse("it holds no terms");
  do {
    at_line(lines.number(), [&] {
      const std::optional<WrittenTerm> term = split_term(lines.text());
      if (!term) refuse("expected \"[i,j] coefficient\"");
      const uint64_t i = parse_count(trim(term->exponents[0]));
      const uint64_t j = parse_count(trim(term->exponents[1]));
      if (i < j || i >= kMaxSide || terms.contains({i, j}))
        refuse("each [i,j] must come once, with j <= i < 2^26, as it stands for [j,i] too");
      parser.parse(term->coefficient, value);
      terms[{i, j}] = terms[{j, i}] = Bytes(value.bytes().begin(), value.bytes().end());
    });
  } while (lines.advance_to_data());
  notes.emplace_back(
      "read as a symmetric polynomial: [i,j] is the coefficient of both x^i y^j and x^j y^i");
  return SparseAlgebra(parser.field(), 0).to_contents(terms, {0, 1});
}

const ReaderEntry kModular({.names = {"modular"},
                            .sureness = Reader::Sureness::kLayout,
                            .recognises = is_modular_polynomial_file,
                            .read = read_modular_polynomial_file});

}  // namespace
}  // namespace interpol
