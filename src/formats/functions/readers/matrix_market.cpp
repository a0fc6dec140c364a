#include <algorithm>

#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

using Words = std::vector<std::string_view>;

bool has_banner(std::string_view text) {
  const std::string start = lower_case(trim(text).substr(0, 14));
  return start == "%%matrixmarket" || start.starts_with("%matrixmarket");
}

// Fortran writes 3.0D+00.
std::string with_usual_exponent(std::string_view word) {
  std::string number(word);
  if (const size_t mark = number.find_first_of("dDxX");
      mark != kNowhere && (number[mark] | 0x20) == 'd')
    number[mark] = number[mark] == 'D' ? 'E' : 'e';
  return number;
}

class MatrixMarketReader {
 public:
  explicit MatrixMarketReader(ElementParser& parser) : parser_(parser), field_(parser.field()) {}

  Contents read(std::string_view text) {
    Lines lines(text);
    if (!lines.advance() || !has_banner(text)) refuse("it does not start with %%MatrixMarket");
    at_line(lines.number(), [&] { read_banner(lower_case(lines.text())); });
    while (lines.advance()) {
      if (trim(lines.text()).starts_with('%')) continue;
      at_line(lines.number(), [&] {
        matrix_ ? read_entry(words_of(lines.text())) : read_size(words_of(lines.text()));
      });
    }
    if (!matrix_) refuse("the line with the matrix's size is missing");
    if (entries_ < announced_)
      refuse("it announces {} entries but has {}; it may be cut short", announced_, entries_);
    return matrix_->finish();
  }

 private:
  void read_banner(const std::string& banner) {
    const Words words = words_of(banner);
    if (words.size() != 5 || words[1] != "matrix")
      refuse("expected \"%%MatrixMarket matrix FORMAT FIELD SYMMETRY\"");
    if (words[3] == "complex") refuse("it holds complex numbers, which are not field elements");
    is_array_ = choose(words[2], {"coordinate", "array"}) == 1;
    is_pattern_ =
        choose(words[3], {"pattern", "integer", "real", "double", "unsigned-integer"}) == 0;
    // With no imaginary parts, a Hermitian matrix is a symmetric one.
    const size_t symmetry =
        choose(words[4], {"general", "symmetric", "skew-symmetric", "hermitian"});
    is_mirrored_ = symmetry > 0;
    is_skew_ = symmetry == 2;
    if (is_pattern_ && (is_array_ || is_skew_))
      refuse("a pattern matrix cannot be an array or skew-symmetric");
  }

  static size_t choose(std::string_view word, const std::vector<std::string>& allowed) {
    const auto found = std::ranges::find(allowed, word);
    if (found == allowed.end())
      refuse("cannot read a {} matrix; {}", quote(word), suggest(word, allowed));
    return found - allowed.begin();
  }

  void read_size(const Words& words) {
    if (words.size() != (is_array_ ? 2 : 3))
      refuse("expected the rows, the columns{}", is_array_ ? "" : " and the number of entries");
    rows_ = parse_count(words[0]);
    cols_ = parse_count(words[1]);
    matrix_.emplace(field_, Form::matrix(rows_, cols_));
    if (is_mirrored_ && rows_ != cols_) refuse("a symmetric matrix must be square");
    const uint64_t triangle = rows_ * (is_skew_ ? rows_ - 1 : rows_ + 1) / 2;
    announced_ = !is_array_ ? parse_count(words[2]) : is_mirrored_ ? triangle : rows_ * cols_;
    row_ = first_stored_row();
  }

  uint64_t first_stored_row() const { return is_mirrored_ ? col_ + (is_skew_ ? 1 : 0) : 0; }

  void read_entry(const Words& words) {
    if (++entries_ > announced_) refuse("there are more than the {} entries announced", announced_);
    const size_t width = (is_array_ ? 0 : 2) + (is_pattern_ ? 0 : 1);
    if (words.size() != width)
      refuse("expected {}, not {}", counted(width, "number"), words.size());
    if (!is_array_) {
      row_ = parse_count(words[0]) - 1;
      col_ = parse_count(words[1]) - 1;
    }
    Matrix value = field_.element(1);
    if (!is_pattern_) parser_.parse(with_usual_exponent(words.back()), value);
    add(row_, col_, value);
    if (is_mirrored_) mirror(value);
    // An array goes down each column in turn.
    if (is_array_ && ++row_ == rows_) {
      ++col_;
      row_ = first_stored_row();
    }
  }

  void mirror(const Matrix& value) {
    if (row_ == col_) {
      if (is_skew_ && !is_zero(value)) refuse("a skew-symmetric matrix has zeros on its diagonal");
      return;
    }
    (row_ > col_ ? has_lower_ : has_upper_) = true;
    if (has_lower_ && has_upper_)
      refuse("a symmetric matrix lists only one triangle, but this has entries in both");
    add(col_, row_, is_skew_ ? field_.negated(value) : value);
  }

  void add(uint64_t down, uint64_t across, ConstView value) {
    copy(value, matrix_->add(down + 1, across + 1, 1));
  }

  ElementParser& parser_;
  const Field& field_;
  bool is_array_ = false;
  bool is_pattern_ = false;
  bool is_mirrored_ = false;
  bool is_skew_ = false;
  bool has_lower_ = false;
  bool has_upper_ = false;
  std::optional<SparseEntries> matrix_;
  uint64_t rows_ = 0;
  uint64_t cols_ = 0;
  uint64_t row_ = 0;
  uint64_t col_ = 0;
  uint64_t announced_ = 0;
  uint64_t entries_ = 0;
};

bool is_matrix_market_file(Document& file) { return has_banner(file.text()); }

Contents read_matrix_market_file(Document& file, ElementParser& parser, Notes& /*notes*/) {
  return MatrixMarketReader(parser).read(file.text());
}

const ReaderEntry kMatrixMarket({.names = {"mtx", "matrix-market"},
                                 .sureness = Reader::Sureness::kBanner,
                                 .recognises = is_matrix_market_file,
                                 .read = read_matrix_market_file,
                                 .holds_inputs = true});

}  // namespace
}  // namespace interpol
