#include "formats/text/csv.h"

#include <csv.h>

#include <algorithm>
#include <optional>

#include "field/integers.h"
#include "formats/text/text_file.h"
#include "support/text.h"

namespace interpol {
namespace {

char separator_of(std::string_view text) {
  constexpr size_t kSampleLines = 20;
  Lines lines(text);
  while (lines.number() < kSampleLines && lines.advance()) {
  }
  const std::string_view sample(text.begin(),
                                lines.number() == 0 ? text.begin() : lines.text().end());
  // Decimal commas can outnumber nothing but the separator itself, so commas lose ties.
  return std::ranges::max(std::string_view(";\t|,"), {},
                          [&](char candidate) { return std::ranges::count(sample, candidate); });
}

// Exceptions must not pass through the library, so its callbacks only collect.
class Parser {
 public:
  explicit Parser(char separator) {
    csv_init(&state_, CSV_STRICT_FINI);
    csv_set_delim(&state_, separator);
    csv_set_space_func(&state_,
                       [](unsigned char letter) { return static_cast<int>(letter == ' '); });
  }
  Parser(const Parser&) = delete;
  Parser& operator=(const Parser&) = delete;
  ~Parser() { csv_free(&state_); }

  /// The row that `line` completes, if it does.
  std::optional<CsvRow> feed(std::string_view line) {
    // The library grows its buffer by this much, so a long cell must not take many steps.
    csv_set_blk_size(&state_, line.size() + csv_get_buffer_size(&state_) + 1);
    for (const std::string_view part : {line, std::string_view("\n")}) {
      if (csv_parse(&state_, part.data(), part.size(), add_cell, end_row, this) != part.size())
        throw std::bad_alloc();
    }
    if (!std::exchange(is_complete_, false)) return std::nullopt;
    return std::exchange(row_, {});
  }

  bool finish() { return csv_fini(&state_, add_cell, end_row, this) == 0; }

 private:
  static void add_cell(void* cell, size_t size, void* self) {
    static_cast<Parser*>(self)->row_.emplace_back(trim({static_cast<const char*>(cell), size}));
  }
  static void end_row(int /*terminator*/, void* self) {
    static_cast<Parser*>(self)->is_complete_ = true;
  }

  csv_parser state_{};
  CsvRow row_;
  bool is_complete_ = false;
};

}  // namespace

void read_csv(std::string_view text, const std::function<void(const CsvRow&, size_t)>& visit) {
  Parser parser(separator_of(text));
  size_t last_complete_line = 0;
  for (Lines lines(text); lines.advance();) {
    const std::optional<CsvRow> row = parser.feed(lines.text());
    if (!row) continue;
    last_complete_line = lines.number();
    if (!std::ranges::all_of(*row, &std::string::empty))
      at_line(lines.number(), [&] { visit(*row, lines.number()); });
  }
  if (!parser.finish())
    refuse("line {}: a quote is never closed; the file may be cut short", last_complete_line + 1);
}

CsvRow split_csv_line(std::string_view line, char separator) {
  return Parser(separator).feed(line).value_or(CsvRow{std::string(line)});
}

std::string csv_line(const CsvRow& cells) {
  std::vector<std::string> written;
  for (std::string cell : cells) {
    if (cell.find_first_of("=+-@\t\r") == 0 && !is_number(cell)) cell = fmt::format("'{}", cell);
    if (cell.find_first_of(",\"\r\n") != std::string::npos) {
      std::string quoted(csv_write(nullptr, 0, cell.data(), cell.size()), '\0');
      csv_write(quoted.data(), quoted.size(), cell.data(), cell.size());
      cell = std::move(quoted);
    }
    written.push_back(std::move(cell));
  }
  return join(written, ",") + '\n';
}

}  // namespace interpol
