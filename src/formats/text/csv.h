#pragma once

#include <functional>
#include <string>
#include <vector>

namespace interpol {

using CsvRow = std::vector<std::string>;

/// Shows each row that has anything in it to `visit`, with its line. The separator is whichever of
/// comma, semicolon, tab and bar the first lines have most of. Complaints get the line put in
/// front.
void read_csv(std::string_view text, const std::function<void(const CsvRow&, size_t)>& visit);

/// Splits one line. If a quote in it is never closed, the whole line is one cell.
CsvRow split_csv_line(std::string_view line, char separator);

/// A line of a CSV file. A cell that a spreadsheet would run as a formula gets a leading
/// apostrophe.
std::string csv_line(const CsvRow& cells);

}  // namespace interpol
