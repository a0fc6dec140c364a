#include "formats/tables/number_table.h"

#include <algorithm>

#include "field/integers.h"
#include "formats/tables/table_cells.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// As in 1,234,567 or 1 234 567.
bool could_be_grouped(std::string_view line) {
  if (line.starts_with('-')) line.remove_prefix(1);
  const size_t lead = line.find_first_of(", ");
  if (lead == 0 || lead > 3 || (line.size() - lead) % 4 != 0) return false;
  for (size_t i = 0; i < line.size(); ++i) {
    if (i >= lead && (i - lead) % 4 == 0 ? line[i] != line[lead] : !is_digit(line[i])) return false;
  }
  return true;
}

// As in c0 or a12.
bool is_numbered_name(std::string_view cell) {
  return cell.size() <= 3 && is_letter(cell.front()) &&
         std::ranges::all_of(cell.substr(1), is_digit);
}

class TableReader {
 public:
  TableReader(ElementParser& parser, Notes& notes) : parser_(parser), notes_(notes) {
    table_.cells = parser.field().zeros(0, 1);
  }

  NumberTable read(std::string_view text) {
    for (Lines lines(text); lines.advance_to_data();) {
      const size_t bracket = table_.rows.empty() ? opening_bracket(lines.text()) : kNowhere;
      if (bracket != kNowhere) {
        read_brackets(lines.from_here().substr(bracket), lines.number());
        break;
      }
      Lines ahead = lines;
      const std::string_view next =
          table_.rows.empty() && ahead.advance_to_data() ? ahead.text() : "";
      at_line(lines.number(), [&] { read_line(lines.text(), lines.number(), next); });
    }
    if (table_.cells.rows() == 0 || table_.rows.front().cells == 0) refuse("it holds no numbers");
    if (grouped_line_ != 0 && !has_plain_wide_row_ &&
        (has_padded_group_ || !table_.is_rectangular())) {
      refuse(
          "line {}: this could be one number with thousands separators, or several; remove the "
          "separators, or put the list in brackets",
          grouped_line_);
    }
    if (table_.columns.size() != table_.rows.front().cells) table_.columns.clear();
    return std::move(table_);
  }

 private:
  // A list may follow a name and an equals sign.
  static size_t opening_bracket(std::string_view line) {
    const size_t bracket = line.find('[');
    if (bracket == kNowhere) return kNowhere;
    const std::string_view before = trim(line.substr(0, bracket));
    return before.empty() || before.ends_with('=') ? bracket : kNowhere;
  }

  void add_cell(std::string_view cell) {
    if (cell.empty()) refuse("a cell is empty; write 0 for a zero");
    if (cell == "...") refuse("it was printed with numbers left out; save the whole array instead");
    parser_.parse(cell, table_.cells.append_rows(1));
    ++table_.rows.back().cells;
  }

  // As in ",0,1", above rows that start with their own numbers.
  static bool is_numbered_heading(const Cells& cells, size_t margin, std::string_view next) {
    for (size_t i = 1; i < cells.size(); ++i) {
      if (cells[i] != std::to_string(i - 1)) return false;
    }
    const Cells below = cells_of(next);
    return margin == 1 && !below.empty() && !below.front().empty();
  }

  void read_heading(std::string_view line, size_t number, const Cells& cells, size_t margin) {
    const auto names = std::span(cells).subspan(margin);
    const auto is_hex = [](std::string_view cell) {
      return cell.find_first_not_of("0123456789abcdefABCDEF") == kNowhere;
    };
    const bool could_be_hex =
        std::ranges::all_of(names, is_hex) && std::ranges::none_of(names, is_number);
    if (could_be_hex &&
        std::ranges::all_of(names, [](std::string_view cell) { return cell.size() > 1; }) &&
        !std::ranges::all_of(names, is_numbered_name))
      refuse("{} could be a heading, or hex; write hex with 0x, or start a heading with #",
             quote(line));
    notes_.push_back(fmt::format("line {} is taken for a heading: {}", number, quote(line)));
    heading_has_number_ =
        margin != 1 && separator_in(line) != ' ' && std::ranges::any_of(cells, is_number);
    table_.has_heading = true;
    heading_margin_ = margin + (plain_name(names.front()) == "unnamed0" ? 1 : 0);
    table_.columns.clear();
    for (const std::string_view cell : std::span(cells).subspan(heading_margin_))
      table_.columns.push_back(plain_name(cell));
  }

  void read_line(std::string_view line, size_t number, std::string_view next) {
    const char separator = separator_in(line);
    const Cells cells = cells_of(line, separator);
    if (cells.empty()) return;
    const auto margin =
        static_cast<size_t>(std::ranges::find_if_not(cells, &std::string::empty) - cells.begin());
    if (table_.rows.empty() && (is_heading(cells) || is_numbered_heading(cells, margin, next)))
      return read_heading(line, number, cells, margin);
    if (table_.rows.empty()) {
      // As pandas and R write it: the heading leaves out the column that names the rows.
      has_index_ = table_.has_heading && heading_margin_ == margin + 1 &&
                   cells.size() == heading_margin_ + table_.columns.size();
      margin_ = margin;
      if (has_index_)
        notes_.emplace_back("the first column has no heading, so it is taken to name the rows");
    }
    if (table_.rows.empty() && heading_has_number_ &&
        cells.size() == margin + table_.columns.size()) {
      refuse(
          "the line before this could be a heading, or a row with a cell that is not a number; "
          "mend it, or start it with #");
    }
    expect_no_thousands_point(separator, cells);
    if (margin < margin_)
      refuse(
          "the first row starts with an empty cell and this one does not; fill it, or leave out "
          "the index column");
    if (could_be_grouped(line)) {
      if (grouped_line_ == 0) grouped_line_ = number;
      has_padded_group_ |= std::any_of(cells.begin() + 1, cells.end(),
                                       [](std::string_view cell) { return cell.starts_with('0'); });
    } else {
      has_plain_wide_row_ |= cells.size() > 1;
    }
    table_.rows.push_back({number, 0});
    for (const std::string_view cell : std::span(cells).subspan(margin_ + (has_index_ ? 1 : 0)))
      add_cell(cell);
  }

  void read_brackets(std::string_view text, size_t line) {
    table_.columns.clear();
    table_.has_brackets = true;
    located([&] { return fmt::format("line {}", line); },
            [&] {
              for (size_t length = 0; !text.empty(); text.remove_prefix(length)) {
                line += text.front() == '\n' ? 1 : 0;
                length = !is_space(text.front()) && is_comment(text.substr(0, 2))
                             ? std::min(text.find('\n'), text.size())
                             : read_token(text, line);
              }
              if (depth_ != 0) refuse("a bracket is never closed; the file may be cut short");
            });
  }

  size_t read_token(std::string_view text, size_t line) {
    const char first = text.front();
    if (is_space(first) || first == '\\') return 1;
    if (depth_ == 0 && !table_.rows.empty() && first != '[' && first != ';')
      refuse("{} follows the closing bracket", quote(text));
    if (first == '[' || first == ']' || first == ';' || first == ',') {
      read_mark(first);
      return 1;
    }
    if (starts_row_) table_.rows.push_back({line, 0});
    starts_row_ = false;
    after_value_ = true;
    const std::string_view cell = text.substr(0, text.find_first_of(" \t\n,;[]"));
    add_cell(unquoted(cell));
    return cell.size();
  }

  void read_mark(char mark) {
    if (mark == ',' && !after_value_) refuse("a value is missing before a comma");
    if (mark == '[' && ++depth_ > 2) refuse("brackets are nested deeper than rows of numbers");
    if (mark == ']') --depth_;
    table_.is_nested |= depth_ == 2 || (depth_ == 1 && mark == ';');
    starts_row_ |= mark != ',';
    after_value_ = mark == ']';
  }

  ElementParser& parser_;
  Notes& notes_;
  NumberTable table_;
  /// Empty columns to the left of the table.
  size_t margin_ = 0;
  size_t heading_margin_ = 0;
  bool has_index_ = false;
  size_t grouped_line_ = 0;
  bool heading_has_number_ = false;
  bool has_padded_group_ = false;
  bool has_plain_wide_row_ = false;
  size_t depth_ = 0;
  bool starts_row_ = true;
  bool after_value_ = false;
};

}  // namespace

bool NumberTable::is_rectangular() const {
  return std::ranges::all_of(rows, [&](const Row& row) { return row.cells == rows.front().cells; });
}

ConstView NumberTable::with_width(size_t width) const {
  for (const Row& row : rows) {
    if (row.cells != width)
      refuse("line {}: expected {} in the row, not {}", row.line, counted(width, "number"),
             row.cells);
  }
  return cells.view().reshaped(rows.size(), width);
}

NumberTable read_number_table(std::string_view text, ElementParser& parser, Notes& notes) {
  return TableReader(parser, notes).read(text);
}

bool is_row_of_numbers(std::string_view line) {
  constexpr std::string_view kMarks = " \t,;|[]\"'";
  bool any = false;
  for (size_t start = line.find_first_not_of(kMarks); start != kNowhere;
       start = line.find_first_not_of(kMarks, start)) {
    const std::string_view cell = line.substr(start, line.find_first_of(kMarks, start) - start);
    if (!is_number(cell)) return false;
    any = true;
    start += cell.size();
  }
  return any;
}

}  // namespace interpol
