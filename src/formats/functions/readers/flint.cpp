#include <algorithm>
#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// FLINT prints a length, or a length and a modulus, or rows and columns; then two spaces; and then
// the numbers with one space between.

using Words = std::vector<std::string_view>;

struct Layout {
  Words heading;
  Words numbers;

  bool is_matrix() const { return heading.size() == 2 && count(0) * count(1) == numbers.size(); }
  bool fits() const {
    return !numbers.empty() && !heading.empty() && heading.size() <= 2 &&
           std::ranges::all_of(
               heading,
               [](std::string_view word) { return std::ranges::all_of(word, is_digit); }) &&
           (is_matrix() || count(0) == numbers.size());
  }
  /// Zero if it is too large to count anything.
  uint64_t count(size_t word) const {
    return heading[word].size() < 10 ? parse_count(heading[word]) : 0;
  }
};

std::optional<Layout> find_layout(std::string_view text) {
  Lines lines(text);
  if (!lines.advance_to_data()) return std::nullopt;
  // Numbers that are aligned in columns start with a space, which FLINT never prints.
  if (lines.text().data() > text.data() && lines.text().data()[-1] == ' ') return std::nullopt;
  text = trim(lines.from_here());
  const size_t gap = text.substr(0, text.find('\n')).find("  ");
  if (gap == std::string_view::npos || text.find("  ", gap + 1) != std::string_view::npos ||
      text.find_first_not_of("0123456789- \n") != std::string_view::npos)
    return std::nullopt;
  Layout layout{words_of(text.substr(0, gap)), words_of(text.substr(gap))};
  return layout.fits() ? std::optional(std::move(layout)) : std::nullopt;
}

bool is_flint_file(Document& file) { return find_layout(file.text()).has_value(); }

Contents read_flint_file(Document& file, ElementParser& parser, Notes& notes) {
  const std::optional<Layout> layout = find_layout(file.text());
  if (!layout) refuse("FLINT writes a length, two spaces, and then that many numbers");
  const bool is_matrix = layout->is_matrix();
  if (layout->heading.size() == 2 && !is_matrix) expect_modulus(parser.field(), layout->heading[1]);
  Matrix values = parser.field().zeros(layout->numbers.size(), 1);
  for (size_t i = 0; i < values.rows(); ++i) parser.parse(layout->numbers[i], values.row(i));
  if (file.request.format.empty())
    notes.emplace_back(
        "read as FLINT prints, with the size before the two spaces; --format list makes every "
        "number a coefficient");
  return {is_matrix ? Form::matrix(layout->count(0), layout->count(1))
                    : Form::polynomial({values.rows()}),
          make_memory_source(std::move(values))};
}

const ReaderEntry kFlint({.names = {"flint"},
                          .sureness = Reader::Sureness::kLayout,
                          .recognises = is_flint_file,
                          .read = read_flint_file,
                          .holds_inputs = true});

}  // namespace

}  // namespace interpol
