#pragma once

#include <vector>

#include "field/elements.h"
#include "formats/io/files.h"
#include "support/text.h"

namespace interpol {

/// Rows of integers from a text: a spreadsheet, a list, a JSON array, or an NTL, PARI or NumPy
/// print.
struct NumberTable {
  struct Row {
    size_t line = 0;
    size_t cells = 0;
  };

  /// Every cell, in the order written, as one column.
  Matrix cells;
  std::vector<Row> rows;
  /// The plain names in the last heading, if it has one for each cell of the first row.
  std::vector<std::string> columns;
  /// Whether its rows were written in brackets of their own.
  bool is_nested = false;
  bool has_brackets = false;
  bool has_heading = false;

  bool is_rectangular() const;
  /// Throws `InputError`, naming the line, unless every row has `width` cells.
  ConstView with_width(size_t width) const;
};

/// Skips titles, headings and comments. Throws `InputError` for anything that it would have to
/// guess.
NumberTable read_number_table(std::string_view text, ElementParser& parser, Notes& notes);

/// Says how a first row or column was read, if it could be a size, a heading or an index instead.
void note_doubts(const NumberTable& table, const Field& field, bool is_spreadsheet, Notes& notes);
bool is_spreadsheet(const Path& name);
/// From 0 or 1, as far as the field's elements go.
bool counts_up(const Field& field, ConstView column);

/// Whether a line holds numbers, at least one, and nothing but separators and brackets between
/// them.
bool is_row_of_numbers(std::string_view line);

}  // namespace interpol
