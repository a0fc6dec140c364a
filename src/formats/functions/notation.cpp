#include "formats/functions/notation.h"

#include <algorithm>
#include "field/integers.h"
#include "formats/functions/terminal_text.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// Digits, and maybe a power of them.
std::string_view leading_order(std::string_view text) {
  text = trim(text);
  return text.substr(0, text.find_first_not_of("0123456789^"));
}

class Unwrapper {
 public:
  explicit Unwrapper(std::string text) : found_{std::move(text)}, text_(found_.text) {}

  Notation run() && {
    take_titles_moduli();
    take_last_colon();
    const size_t start = find_start();
    if (start == kNowhere) return std::move(found_);
    if (text_[start] == '{') take_braces(start);
    if (text_[start] == '(') take_parentheses(start);
    if (is_letter(text_[start])) take_call(start);
    if (text_[start] == '[' || text_[start] == ' ') take_residues(start);
    take_last_modulus();
    return std::move(found_);
  }

 private:
  void blank(size_t first, size_t end) {
    std::replace_if(
        text_.begin() + static_cast<ptrdiff_t>(first), text_.begin() + static_cast<ptrdiff_t>(end),
        [](char letter) { return letter != '\n'; }, ' ');
  }

  size_t offset_of(std::string_view part) const { return part.data() - text_.data(); }
  size_t last() const { return text_.find_last_not_of(" \t\n;~"); }

  void note_modulus_after(std::string_view key, std::string_view text) {
    const size_t place = text.find(key);
    if (place == kNowhere) return;
    const std::string_view order = leading_order(text.substr(place + key.size()));
    if (!order.empty() && (found_.moduli.empty() || found_.moduli.back() != order))
      found_.moduli.emplace_back(order);
  }

  // Lines above the data, such as "p = 101", or FLINT's "<2 x 2 integer matrix mod 101>".
  void take_titles_moduli() {
    for (Lines lines(text_); lines.advance_to_data();) {
      const std::string_view line = trim(lines.text());
      if (line.size() > 512 || (!is_letter(line.front()) && line.front() != '<')) return;
      const std::string lower = lower_case(line);
      const size_t digit = std::min(lower.find_first_of("0123456789"), lower.size());
      const std::string name = plain_name(lower.substr(0, digit));
      const bool is_last = trim(lines.from_here()).size() == line.size();
      const bool is_setting = !is_last && !leading_order(line.substr(digit)).empty() &&
                              line.find_first_not_of("0123456789^;", digit) == kNowhere &&
                              is_among(name, {"p", "q", "mod", "modulus", "prime"});
      if (is_setting) note_modulus_after("", line.substr(digit));
      for (const std::string_view key : {" mod ", " modulo ", "over gf("})
        note_modulus_after(key, lower);
      found_.is_matrix |= line.front() == '<' && lower.find(" matrix") != kNowhere;
      if (is_setting || (line.front() == '<' && found_.is_matrix))
        blank(offset_of(line), offset_of(line) + line.size());
    }
  }

  // Of the value, after any comments and any name that it is given.
  size_t find_start() const {
    for (Lines lines(text_); lines.advance_to_data();) {
      const std::string_view line = trim(lines.text());
      const size_t mark = line.find_first_of("=([{");
      const bool is_named = mark != kNowhere && line[mark] == '=';
      return is_named ? text_.find_first_not_of(" \t\n", offset_of(line) + mark + 1)
                      : offset_of(line);
    }
    return kNowhere;
  }

  // Mathematica's lists, or the one array in {"coefficients": [...]}.
  void take_braces(size_t start) {
    if (text_.find(':', start) == kNowhere) {
      std::ranges::replace(text_, '{', '[');
      std::ranges::replace(text_, '}', ']');
      return;
    }
    const size_t open = text_.find('[', start);
    const size_t close = text_.rfind(']');
    if (open == kNowhere || close == kNowhere || close < open ||
        std::ranges::count(text_, ':') != 1)
      refuse("it is a JSON object, where an array of numbers is needed");
    keep_only(start, open, close);
  }

  void keep_only(size_t start, size_t open, size_t close) {
    text_.resize(close + 1);
    blank(start, open);
  }

  // Magma's vectors, and tuples.
  void take_parentheses(size_t start) {
    const std::string_view inner =
        trim(std::string_view(text_).substr(start + 1, last() - start - 1));
    if (text_[last()] != ')' || inner.find_first_not_of("-0123456789, \n") != kNowhere ||
        inner.find("- ") != kNowhere || inner.find_first_of(", \n") == kNowhere)
      return;
    text_[last()] = ']';
    text_[start] = '[';
  }

  // As array([...], dtype=int32) or Matrix(2, 2, [...]).
  void take_call(size_t start) {
    const size_t call = text_.find_first_of("(\n", start);
    if (call == kNowhere || text_[call] != '(' || text_[last()] != ')') return;
    std::string name = lower_case(std::string_view(text_).substr(start, call - start));
    name = name.substr(0, name.find('[')).substr(name.substr(0, name.find('[')).rfind('.') + 1);
    const bool is_matrix = name.ends_with("matrix") || name == "mat";
    const std::initializer_list<std::string_view> others{
        "array", "vector", "vecsmall", "list", "gf", "poly1d", "polynomial", "pol", "polrev"};
    const size_t open = text_.find_first_of("[{", call);
    if ((!is_matrix && std::ranges::count(others, name) == 0) || open == kNowhere) return;
    const size_t close = find_close(open);
    const std::string before = text_.substr(call + 1, open - call - 1);
    std::string after = text_.substr(close + 1);
    std::erase_if(after, [](char letter) { return is_space(letter) || letter == '.'; });
    if (after.find("domain=") != kNowhere && after.find("domain=[-1,1],window=[-1,1]") == kNowhere)
      refuse("this polynomial maps its domain to a window; print its convert() instead");
    note_modulus_after("GF(", before);
    note_modulus_after("order=", after);
    for (const std::string_view argument : split(before, ',')) {
      if (is_number(trim(argument))) found_.size.push_back(parse_count(trim(argument)));
    }
    found_.is_matrix = is_matrix;
    found_.is_descending = name == "poly1d" || name == "pol";
    keep_only(start, open, close);
  }

  size_t find_close(size_t open) const {
    size_t depth = 0;
    for (size_t i = open; i != kNowhere; i = text_.find_first_of("[]{}", i + 1)) {
      text_[i] == '[' || text_[i] == '{' ? ++depth : --depth;
      if (depth == 0) return i;
    }
    refuse("a bracket is never closed; the file may be cut short");
  }

  // PARI/GP's Mod(5, 101) in a list, and its ~ after a column.
  void take_residues(size_t start) {
    if (const size_t tilde = text_.find('~', last()); tilde != kNowhere) text_[tilde] = ' ';
    for (size_t at = text_.find("Mod(", start); at != kNowhere; at = text_.find("Mod(", at + 1)) {
      const size_t close = text_.find(')', at);
      const size_t comma = text_.find(',', at);
      if (close == kNowhere || comma > close) return;
      note_modulus_after(",", std::string_view(text_).substr(comma, close - comma));
      blank(at, at + 4);
      blank(comma, close + 1);
    }
  }

  // Maple ends a statement with a colon to keep it from being printed.
  void take_last_colon() {
    if (last() == kNowhere || text_[last()] != ':') return;
    const std::string_view line = std::string_view(text_).substr(text_.rfind('\n', last()) + 1);
    if (text_.find(":=") != kNowhere || line.find_first_of("^*)]") != kNowhere) text_[last()] = ';';
  }

  // Maple's "mod 101", and a book's "(mod 101)".
  void take_last_modulus() {
    const size_t digits = text_.find_last_not_of(" \t\n;)0123456789");
    if (digits == kNowhere || digits < 3 || text_.compare(digits - 2, 3, "mod") != 0) return;
    if ((text_[digits - 3] != ' ' && text_[digits - 3] != '(') ||
        leading_order(std::string_view(text_).substr(digits + 1)).empty())
      return;
    const size_t line = text_.rfind('\n', digits) + 1;
    if (is_comment(std::string_view(text_).substr(line))) return;
    note_modulus_after("mod", std::string_view(text_).substr(digits - 2));
    text_.resize(digits - 3);
  }

  Notation found_;
  std::string& text_;
};

}  // namespace

Notation read_notation(std::string text) { return Unwrapper(from_terminal(std::move(text))).run(); }

void expect_modulus(const Field& field, std::string_view written) {
  constexpr uint64_t kLargestPower = 1024;
  const std::vector<std::string_view> parts = split(written, '^');
  const Integer base = parse_integer(parts.front());
  const uint64_t power = parts.size() == 2 ? parse_count(parts.back()) : 1;
  const bool is_ours =
      parts.size() <= 2 && power <= kLargestPower &&
      NTL::NumBits(base) <= 2 * static_cast<long>(kLargestPower) &&
      NTL::compare(NTL::power(base, static_cast<long>(power)), order_of(field)) == 0;
  if (!is_ours) refuse("this is modulo {}, but the field is {}", quote(written), field.info().name);
}

}  // namespace interpol
