#pragma once

#include "formats/functions/reader.h"

namespace interpol {

struct ExpressionStyle {
  /// Singular's short form, in which 7xy3 is 7·x·y³.
  bool is_short = false;
  /// The only variables, in order. If there are none, any are taken, in natural order.
  std::vector<std::string> variables = {};
  /// Whether the user has said which of the two forms it is in.
  bool is_named = false;
};

/// `text` starts on line `line`.
Contents parse_expression(std::string_view text, size_t line, const ExpressionStyle& style,
                          ElementParser& parser, Notes& notes);

constexpr bool is_in_name(char letter) {
  return is_letter(letter) || is_digit(letter) || letter == '_';
}

}  // namespace interpol
