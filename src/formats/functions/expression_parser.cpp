#include "formats/functions/expression_parser.h"

#include <algorithm>
#include <numeric>
#include "field/integers.h"
#include "formats/functions/sparse_polynomial.h"

namespace interpol {
namespace {

using Terms = SparseAlgebra::Terms;
constexpr size_t kMaxDepth = 200;

// Puts x2 before x10.
auto natural_key(std::string_view name) {
  const size_t digits = name.find_last_not_of("0123456789])") + 1;
  return std::tuple(name.substr(0, digits), name.size(), name.substr(digits));
}

class Parser {
 public:
  Parser(std::string_view text, size_t line, const ExpressionStyle& style, ElementParser& elements)
      : rest_(text),
        line_(line),
        style_(style),
        has_signs_(text.find_first_of("*^") != kNowhere),
        elements_(elements),
        algebra_(elements.field(), text.size()),
        names_(style.variables) {}

  Contents parse(Notes& notes) {
    const Terms terms =
        located([&] { return fmt::format("line {}", line_); }, [&] { return statement(); });
    std::vector<size_t> order(names_.size());
    std::iota(order.begin(), order.end(), 0);
    // SymPy's generators give the order, and any other variable comes after them.
    const auto rank = [&](const std::string& name) {
      return std::tuple(std::ranges::find(generators_, name) - generators_.begin(),
                        natural_key(name));
    };
    if (style_.variables.empty()) {
      std::ranges::sort(order, {}, [&](size_t variable) { return rank(names_[variable]); });
      std::ranges::sort(names_, {}, rank);
    }
    const auto longer =
        std::ranges::find_if(names_, [](const std::string& name) { return name.size() > 1; });
    if (!has_signs_ && longer != names_.end() && style_.variables.empty() && !style_.is_named)
      refuse(
          "{} could be one variable, or a product as Singular prints it; name the format as "
          "expression or singular",
          quote(*longer));
    if (!algebra_.is_exact()) elements_.note_wrap();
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
    if (style_.is_short) {
      take_while(is_digit);
    } else if (rest_.size() > 2 && rest_[0] == '0' && (rest_[1] | 0x20) == 'x' &&
               is_in_name(rest_[2])) {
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
    const bool is_call = take("Poly(");
    Terms terms = sum();
    if (is_call) poly_options();
    take(";");
    skip_space();
    if (!rest_.empty()) expected("+, -, * or ^");
    return terms;
  }

  // SymPy's, and those of the galois package.
  void poly_options() {
    while (take(",")) {
      if (take("modulus=")) {
        expect_our_modulus();
      } else if (take("GF(") || take("domain='GF(") || take("domain='FF(") || take("domain=GF(")) {
        expect_our_modulus();
        expect(")");
        take("'");
      } else if (!take("domain='ZZ'") && !take("domain='QQ'") && !take("domain=ZZ")) {
        const size_t index = variable();
        generators_.push_back(names_[index]);
      }
    }
    expect(")");
  }

  void expect_our_modulus() {
    skip_space();
    expect_modulus(elements_.field(),
                   take_while([](char letter) { return is_in_name(letter) || letter == '^'; }));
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
    while (is_juxtaposed() || take("*")) result = algebra_.multiply(result, factor());
    return result;
  }

  // As in 3x or 7 x y. Not across lines, which could be two polynomials.
  bool is_juxtaposed() const {
    const size_t next = rest_.find_first_not_of(' ');
    // A word after a space is prose, not a variable.
    const bool is_word = next != kNowhere && next > 0 && rest_.size() > next + 2 &&
                         std::ranges::all_of(rest_.substr(next, 3), is_letter);
    return next != kNowhere && !is_word &&
           (is_letter(rest_[next]) || rest_[next] == '(' || rest_[next] == '$');
  }

  Terms factor() {
    bool negative = false;
    for (bool minus = false; (minus = take("-")) || take("+");) negative ^= minus;
    Terms value = power();
    if (!negative) return value;
    Terms negated;
    algebra_.add(value, true, negated);
    return negated;
  }

  Terms power() {
    const bool is_variable = !rest_.empty() && is_letter(rest_.front());
    Terms base = atom();
    if (style_.is_short && is_variable && !rest_.empty() && is_digit(rest_.front()))
      return algebra_.power(std::move(base), parse_count(take_while(is_digit)));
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
        if (!elements_.field().info().is_prime)
          refuse("Mod is for a prime field, not {}", elements_.field().info().name);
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

  // With any index, as in Magma's $.1, Maple's x[1] and Singular's x(1).
  std::string_view variable_name() {
    const std::string_view start = rest_;
    if (!take("$.") && (rest_.empty() || !is_letter(rest_.front())))
      expected("a number, a variable or a parenthesis");
    style_.is_short && !has_signs_ ? rest_.remove_prefix(std::min<size_t>(1, rest_.size()))
                                   : void(take_while(is_in_name));
    const bool is_one_letter = start.size() - rest_.size() == 1;
    const size_t close = rest_.find_first_not_of("0123456789", 1);
    if (close != kNowhere && close > 1 &&
        ((rest_[0] == '[' && rest_[close] == ']') ||
         (is_one_letter && rest_[0] == '(' && rest_[close] == ')')))
      rest_.remove_prefix(close + 1);
    return start.substr(0, start.size() - rest_.size());
  }

  size_t variable() {
    skip_space();
    const std::string_view name = variable_name();
    if (rest_.starts_with('(') || rest_.starts_with('['))
      refuse("{} is a function, which a polynomial cannot have", quote(name));
    const auto index = static_cast<size_t>(std::ranges::find(names_, name) - names_.begin());
    if (index == kMaxVariables) refuse("there are more than {} variables", kMaxVariables);
    if (index == names_.size() && !style_.variables.empty())
      refuse("{} is not among the variables", quote(name));
    if (index == names_.size()) names_.emplace_back(name);
    return index;
  }

  std::string_view rest_;
  size_t line_;
  const ExpressionStyle& style_;
  bool has_signs_;
  ElementParser& elements_;
  SparseAlgebra algebra_;
  std::vector<std::string> names_;
  std::vector<std::string> generators_;
  size_t depth_ = 0;
};

}  // namespace

Contents parse_expression(std::string_view text, size_t line, const ExpressionStyle& style,
                          ElementParser& parser, Notes& notes) {
  return Parser(text, line, style, parser).parse(notes);
}

}  // namespace interpol
