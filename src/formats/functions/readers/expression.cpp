// Polynomials as algebra systems print them.

#include <algorithm>

#include "formats/functions/expression_parser.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

bool has_operator(std::string_view line) { return line.find_first_of("^*+-") != kNowhere; }

// No expression has a colon, or two words in a row unless they are as short as variables.
bool is_title(std::string_view line) {
  const std::vector<std::string_view> words = words_of(line.substr(0, 200));
  const auto are_adjacent = [](std::string_view left, std::string_view right) {
    return is_in_name(left.back()) && is_in_name(right.front());
  };
  const bool is_lone_word =
      words.size() == 1 && line.size() > 3 && std::ranges::all_of(line, is_letter);
  const bool could_be_terms = (line.find(" + ") != kNowhere || line.find(" - ") != kNowhere) &&
                              std::ranges::none_of(words, [](std::string_view word) {
                                return std::ranges::count_if(word, is_letter) > 1;
                              });
  return is_letter(line.front()) && line.find_first_of("^*=") == kNowhere && !could_be_terms &&
         (is_lone_word || line.ends_with(':') ||
          std::ranges::adjacent_find(words, are_adjacent) != words.end());
}

Contents read_expression_file(Document& file, ElementParser& parser, Notes& notes) {
  for (Lines lines(file.text()); lines.advance_to_data();) {
    if (!is_title(trim(lines.text())))
      return parse_expression(
          trim(lines.from_here()), lines.number(),
          {.is_short = file.request.format == "singular", .is_named = !file.request.format.empty()},
          parser, notes);
    notes.push_back(
        fmt::format("line {} is taken for a title: {}", lines.number(), quote(lines.text())));
  }
  refuse("it holds no expression");
}

bool is_expression_file(Document& file) {
  // A heading may look like one, but then rows of numbers follow, with no operator between.
  bool found = false;
  bool continues = false;
  for (Lines lines(file.text()); lines.advance();) {
    const std::string_view line = trim(lines.text());
    if (is_comment(line) || is_title(line)) continue;
    if (const size_t bracket = line.find('[');
        bracket == 0 || (bracket != kNowhere && !is_letter(line[bracket - 1])))
      return false;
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

const ReaderEntry kExpression({.names = {"expression", "singular"},
                               .sureness = Reader::Sureness::kGuess,
                               .recognises = is_expression_file,
                               .read = read_expression_file});

}  // namespace
}  // namespace interpol
