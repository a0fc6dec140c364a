#pragma once

#include "formats/text/csv.h"

// One line of a table of numbers, whichever program wrote it.
namespace interpol {

using Cells = CsvRow;

/// A space if the line has no semicolon, tab, bar or comma.
char separator_in(std::string_view line);
/// Trimmed and unquoted, with no empty ones at the end.
Cells cells_of(std::string_view line, char separator);
inline Cells cells_of(std::string_view line) { return cells_of(line, separator_in(line)); }
std::string_view unquoted(std::string_view cell);

/// Whether these are words rather than a row of numbers. There must be at least one.
bool is_heading(const Cells& cells);

/// Throws `InputError` for a cell such as 3.000 between semicolons, where a point may
/// separate thousands.
void expect_no_thousands_point(char separator, const Cells& cells);

}  // namespace interpol
