#pragma once

#include "support/text.h"

// Fits text to the terminal. Text for a pipe or a file keeps its long lines, so that a program can
// find each item on one line.
namespace interpol {

/// Returns `$COLUMNS`, or else the width of the terminal on standard output, or else `otherwise`.
size_t output_width(size_t otherwise = SIZE_MAX);

/// Returns whole lines, with `label` in a column of its own and `text` wrapped beside it.
std::string labelled(std::string_view label, size_t label_width, std::string_view text,
                     size_t width = output_width());

inline std::string paragraph(std::string_view text, size_t width = output_width()) {
  return labelled("", 0, text, width);
}

/// Wraps each line. The rest of an indented line is indented further.
std::string wrap_lines(std::string_view text);

/// Aligns a table to the right. One that is too wide is cut into several, each of which repeats the
/// first `key_columns`.
std::string format_columns(std::vector<std::vector<std::string>> rows, size_t key_columns);

}  // namespace interpol
