#include "formats/tables/table_cells.h"

#include <algorithm>

#include "field/integers.h"
#include "formats/text/text_file.h"
#include "support/text.h"

namespace interpol {

char separator_in(std::string_view line) {
  // The first of these wins, so that "1,5;2" has the cell "1,5", which is then refused.
  for (const char separator : {';', '\t', '|', ','}) {
    if (line.find(separator) != kNowhere) return separator;
  }
  return ' ';
}

std::string_view unquoted(std::string_view cell) {
  cell = trim(cell);
  if (cell.starts_with("=\"")) cell.remove_prefix(1);
  const bool is_quoted = cell.size() >= 2 && (cell.front() == '"' || cell.front() == '\'') &&
                         cell.back() == cell.front();
  return is_quoted ? trim(cell.substr(1, cell.size() - 2)) : cell;
}

Cells cells_of(std::string_view line, char separator) {
  const std::vector<std::string_view> words = words_of(separator == ' ' ? line : "");
  Cells cells =
      separator == ' ' ? Cells(words.begin(), words.end()) : split_csv_line(line, separator);
  for (std::string& cell : cells) cell = unquoted(cell);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

bool is_heading(const Cells& cells) {
  const std::string word = lower_case(*std::ranges::find_if_not(cells, &std::string::empty));
  if (is_among(word, {"nan", "na", "n/a", "null", "none", "inf", "-inf", "-", "true", "false"}))
    return false;
  // What has digits and no letter, such as (5) or $5, could be data.
  const auto is_wordy = [](char letter) {
    return is_letter(letter) || static_cast<uint8_t>(letter) >= 0x80;
  };
  if (std::ranges::any_of(word, is_digit) && std::ranges::none_of(word, is_wordy)) return false;
  const auto numbers = static_cast<size_t>(std::ranges::count_if(cells, looks_numeric));
  return !word.starts_with('#') && !looks_numeric(word) && 2 * numbers <= cells.size();
}

void expect_no_thousands_point(char separator, const Cells& cells) {
  if (separator != ';') return;
  for (const std::string_view cell : cells) {
    const size_t digits = cell.size() - (cell.starts_with('-') ? 1 : 0);
    if (cell.ends_with(".000") && digits <= 7 && cell.find_first_of("123456789") != kNowhere)
      refuse("the point in {} could separate thousands; write the number without it", quote(cell));
  }
}

}  // namespace interpol
