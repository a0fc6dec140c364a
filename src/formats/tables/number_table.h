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

/// How a complaint about an ambiguous table ends.
constexpr std::string_view kIfAllIsData =
    "If every number is an entry, name the format as list or matrix";

/// Throws `InputError` if a function's first row or column looks like a size, a heading or an
/// index. A likeness that is probably chance gets a note instead.
void expect_only_data(const NumberTable& table, const Field& field, bool is_spreadsheet,
                      Notes& notes);
/// The same for inputs, which often count up, and which every result lists beside their values.
void expect_only_inputs(const NumberTable& table, const Field& field, bool is_spreadsheet,
                        Notes& notes);
bool is_spreadsheet(const Path& name);
/// From 0 or 1, as far as the field's elements go.
bool counts_up(const Field& field, ConstView column);

/// Whether a line holds numbers, at least one, and nothing but separators and brackets between
/// them.
bool is_row_of_numbers(std::string_view line);

}  // namespace interpol
