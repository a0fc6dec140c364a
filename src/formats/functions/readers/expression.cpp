// Polynomials as PARI/GP, Sage and SymPy print them.
#include <algorithm>
#include <numeric>

#include "field/integers.h"
#include "formats/functions/sparse_polynomial.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

using Terms = SparseAlgebra::Terms;
constexpr size_t kMaxDepth = 200;
constexpr size_t kNowhere = std::string_view::npos;

bool is_in_name(char letter) { return is_letter(letter) || is_digit(letter) || letter == '_'; }

// Puts x2 before x10.
auto natural_key(std::string_view name) {
  const size_t digits = name.find_last_not_of("0123456789") + 1;
  return std::tuple(name.substr(0, digits), name.size(), name.substr(digits));
}

bool has_operator(std::string_view line) { return line.find_first_of("^*+-") != kNowhere; }

// No expression has two words in a row, or a colon.
bool is_title(std::string_view line) {
  const std::vector<std::string_view> words = words_of(line.substr(0, 200));
  const auto are_adjacent = [](std::string_view left, std::string_view right) {
    return is_in_name(left.back()) && is_in_name(right.front());
  };
  const bool is_lone_word =
      words.size() == 1 && line.size() > 3 && std::ranges::all_of(line, is_letter);
  return is_letter(line.front()) && line.find_first_of("^*=") == kNowhere &&
         (is_lone_word || line.ends_with(':') ||
          std::ranges::adjacent_find(words, are_adjacent) != words.end());
}

class Parser {
 public:
  Parser(std::string_view text, size_t line, ElementParser& elements)
      : rest_(text), line_(line), elements_(elements), algebra_(elements.field(), text.size()) {}

  Contents parse(Notes& notes) {
    const Terms terms =
        located([&] { return fmt::format("line {}", line_); }, [&] { return statement(); });
    std::vector<size_t> order(names_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](size_t variable) { return natural_key(names_[variable]); });
    std::ranges::sort(names_, {}, natural_key);
    if (names_.size() > 1)
      notes.push_back("a point gives the variables in this order: " + join(names_, ", "));
    return algebra_.to_contents(terms, order);
  }

 private:
  void skip_space() {
    while (!rest_.empty()) {
      if (rest_.starts_with('#') || rest_.starts_with("//") || rest_.starts_with("\\\\")) {
        rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
      } else if (is_space(rest_.front()) || rest_.front() == '\\') {
        line_ += rest_.front() == '\n' ? 1 : 0;
        rest_.remove_prefix(1);
      } else {
        return;
      }
    }
  }

  bool take(std::string_view token) {
    skip_space();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  [[noreturn]] void expected(std::string_view what) const {
    if (rest_.starts_with('/'))
      refuse("this divides, but coefficients must be whole numbers, not fractions");
    refuse("expected {}, not {}", what,
           rest_.empty() ? "the end" : quote(rest_.substr(0, rest_.find('\n'))));
  }

  void expect(std::string_view token) {
    if (!take(token)) expected(quote(token));
  }

  std::string_view take_while(bool (*belongs)(char)) {
    const std::string_view token(rest_.begin(), std::ranges::find_if_not(rest_, belongs));
    rest_.remove_prefix(token.size());
    return token;
  }

  // Letters are taken only where they can be part of a number, so that 3x is a product.
  std::string_view number() {
    skip_space();
    const std::string_view start = rest_;
    if (!looks_numeric(rest_)) expected("a number");
    if (rest_.starts_with('-') || rest_.starts_with('+')) rest_.remove_prefix(1);
    if (rest_.size() > 2 && rest_[0] == '0' && (rest_[1] | 0x20) == 'x' && is_in_name(rest_[2])) {
      take_while(is_in_name);
    } else {
      take_while([](char letter) { return is_digit(letter) || letter == '.'; });
      if (!rest_.empty() && (rest_.front() | 0x20) == 'e' && looks_numeric(rest_.substr(1))) {
        rest_.remove_prefix(2);
        take_while(is_digit);
      }
    }
    return start.substr(0, start.size() - rest_.size());
  }

  Terms statement() {
    // What stands before an equals sign names the result: "f(x) =", "%1 =".
    const size_t equals = rest_.find_first_of("=^*+-\n");
    if (equals != kNowhere && rest_[equals] == '=' && !rest_.starts_with("Poly("))
      rest_.remove_prefix(equals + 1);
    const bool is_sympy = take("Poly(");
    Terms terms = sum();
    if (is_sympy) sympy_options();
    take(";");
    skip_space();
    if (!rest_.empty()) expected("+, -, * or ^");
    return terms;
  }

  void sympy_options() {
    while (take(",")) {
      if (take("modulus=")) {
        expect_our_modulus();
      } else if (take("domain='GF(")) {
        expect_our_modulus();
        expect(")'");
      } else if (!take("domain='ZZ'") && !take("domain='QQ'")) {
        variable();
      }
    }
    expect(")");
  }

  void expect_our_modulus() {
    const std::string_view modulus = number();
    const Field& field = elements_.field();
    if (!field.info().is_prime || NTL::compare(parse_integer(modulus), order_of(field)) != 0) {
      refuse("this is modulo {}, but the field is {}", quote(modulus), field.info().name);
    }
  }

  Terms sum() {
    if (++depth_ > kMaxDepth)
      refuse("parentheses are nested deeper than the limit of {}", kMaxDepth);
    Terms total = product();
    while (skip_space(), rest_.starts_with('+') || rest_.starts_with('-'))
      algebra_.add(product(), false, total);
    --depth_;
    return total;
  }

  Terms product() {
    Terms result = factor();
    while (take("*")) result = algebra_.multiply(result, factor());
    return result;
  }

  Terms factor() {
    bool negative = false;
    for (bool minus = false; (minus = take("-")) || take("+");) negative ^= minus;
    const bool is_literal = looks_numeric(rest_);
    Terms value = power();
    if (is_literal && !rest_.empty() && is_letter(rest_.front()) && is_digit(*(rest_.data() - 1)))
      value = algebra_.multiply(value, power());
    if (!negative) return value;
    Terms negated;
    algebra_.add(value, true, negated);
    return negated;
  }

  Terms power() {
    Terms base = atom();
    const auto unread = std::pair(rest_, line_);
    if (!take("^") && !take("**")) {
      std::tie(rest_, line_) = unread;
      return base;
    }
    const bool has_parentheses = take("(");
    const uint64_t exponent = parse_count(number());
    if (has_parentheses) expect(")");
    return algebra_.power(std::move(base), exponent);
  }

  Terms atom() {
    const bool is_residue = take("Mod(");
    if (is_residue || take("(")) {
      Terms inner = sum();
      if (is_residue) {
        expect(",");
        expect_our_modulus();
      }
      expect(")");
      return inner;
    }
    if (!looks_numeric(rest_)) return algebra_.variable(variable());
    Matrix value = elements_.field().zeros(1, 1);
    elements_.parse(number(), value);
    return SparseAlgebra::constant(value);
  }

  size_t variable() {
    skip_space();
    if (rest_.empty() || !is_letter(rest_.front()))
      expected("a number, a variable or a parenthesis");
    const std::string_view name = take_while(is_in_name);
    if (rest_.starts_with('('))
      refuse("{} is a function, which a polynomial cannot have", quote(name));
    const auto index = static_cast<size_t>(std::ranges::find(names_, name) - names_.begin());
    if (index == kMaxVariables) refuse("there are more than {} variables", kMaxVariables);
    if (index == names_.size()) names_.emplace_back(name);
    return index;
  }

  std::string_view rest_;
  size_t line_;
  ElementParser& elements_;
  SparseAlgebra algebra_;
  std::vector<std::string> names_;
  size_t depth_ = 0;
};

Contents read(Document& file, ElementParser& parser, Notes& notes) {
  for (Lines lines(file.text()); lines.advance();) {
    if (is_comment(lines.text())) continue;
    if (!is_title(trim(lines.text())))
      return Parser(trim(lines.from_here()), lines.number(), parser).parse(notes);
    notes.push_back(
        fmt::format("line {} is taken for a title: {}", lines.number(), quote(lines.text())));
  }
  refuse("it holds no expression");
}

bool recognises(Document& file) {
  // A heading may look like one, but then rows of numbers follow, with no operator between.
  bool found = false;
  bool continues = false;
  for (Lines lines(file.text()); lines.advance();) {
    const std::string_view line = trim(lines.text());
    if (is_comment(line) || is_title(line)) continue;
    if (line.find('[') != kNowhere) return false;
    if (is_row_of_numbers(line)) {
      if (!found || !(continues || has_operator(line.substr(0, 1)))) return false;
    } else {
      const bool is_list = line.find_first_of(",\t") != kNowhere && line.find('(') == kNowhere;
      found |= !is_list && (has_operator(line.substr(1)) || line.find_first_of("(=") != kNowhere ||
                            (line.size() <= 3 && is_letter(line.back())));
    }
    continues = has_operator(line.substr(line.size() - 1)) || line.ends_with('\\');
  }
  return found;
}

const ReaderEntry kExpression({.names = {"expression"},
                               .sureness = Reader::Sureness::kGuess,
                               .recognises = recognises,
                               .read = read});

}  // namespace
}  // namespace interpol
