#include "nodes/system/layout.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <charconv>
#include <cstdlib>
#include <cstring>

namespace interpol {
namespace {

// The bytes that continue a character of UTF-8 take no room.
size_t columns_of(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; });
}

// Goes on with a line that starts with `text`. A word that is longer than a line stays whole.
std::string wrapped(std::string text, std::string_view words, size_t indent, size_t width) {
  size_t column = columns_of(text);
  bool is_first = true;
  for (const std::string_view word : split(words, ' ')) {
    if (!std::exchange(is_first, false)) {
      const bool fits = column + 1 + columns_of(word) <= width;
      text += fits ? " " : "\n" + std::string(indent, ' ');
      column = fits ? column + 1 : indent;
    }
    text += word;
    column += columns_of(word);
  }
  return text;
}

}  // namespace

size_t output_width(size_t otherwise) {
  constexpr size_t kLeastWidth = 30;
  size_t columns = 0;
  if (const char* given = std::getenv("COLUMNS"))
    std::from_chars(given, given + std::strlen(given), columns);
  if (winsize size{}; columns == 0 && ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0)
    columns = size.ws_col;
  return columns == 0 ? otherwise : std::max(columns, kLeastWidth);
}

std::string labelled(std::string_view label, size_t label_width, std::string_view text,
                     size_t width) {
  const std::string start = label.size() < label_width || label.empty()
                                ? fmt::format("{:<{}}", label, label_width)
                                : std::string(label_width, ' ');
  const std::string own_line = start.starts_with(label) ? "" : std::string(label) + "\n";
  return own_line + wrapped(start, text, label_width, width) + "\n";
}

std::string wrap_lines(std::string_view text) {
  const size_t width = output_width();
  std::vector<std::string> lines;
  for (const std::string_view line : split(text, '\n')) {
    const size_t indent = std::min(line.find_first_not_of(' '), line.size());
    lines.push_back(wrapped("", line, indent == 0 ? 0 : indent + 2, width));
  }
  return join(lines, "\n");
}

std::string format_columns(std::vector<std::vector<std::string>> rows, size_t key_columns) {
  constexpr size_t kGap = 2;
  std::vector<size_t> widths(rows.front().size());
  for (std::vector<std::string>& row : rows) {
    std::ranges::transform(row, row.begin(), one_line);
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (size_t next = key_columns; next < widths.size();) {
    std::vector<size_t> shown;
    size_t used = 0;
    const auto show = [&](size_t column) {
      shown.push_back(column);
      used += widths[column] + kGap;
    };
    for (size_t key = 0; key < key_columns; ++key) show(key);
    do {
      show(next++);
    } while (next < widths.size() && used + widths[next] <= output_width());
    for (const std::vector<std::string>& row : rows) {
      for (const size_t column : shown)
        text += fmt::format("{:>{}}{}", row[column], widths[column],
                            column == shown.back() ? "\n" : "  ");
    }
    if (next < widths.size()) text += "\n";
  }
  return text;
}

}  // namespace interpol
