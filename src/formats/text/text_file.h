#pragma once

#include <functional>
#include <vector>

#include "formats/io/files.h"

namespace interpol {

/// Text as any editor or spreadsheet saves it, as UTF-8 with plain line ends, spaces and minus
/// signs, and no byte-order mark. Throws `InputError` for what is not text.
std::string decode_text(std::string content);

/// The same of a file, which may be compressed.
std::string read_text(const Path& path, uint64_t limit_bytes = kMaxFileBytes);

/// The same in pieces. A large file in UTF-8 is never held whole, unless it is in an archive.
void stream_text(const Path& path, const std::function<void(std::string_view)>& take);

/// The lines of a text that are not blank, trimmed of spaces but not of tabs, which separate cells.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}

  /// False at the end.
  bool advance();
  /// The same, passing over comments.
  bool advance_to_data();
  std::string_view text() const { return line_; }
  /// Counts from 1.
  size_t number() const { return number_; }
  /// The current line and all after it.
  std::string_view from_here() const {
    return {line_.data(), static_cast<size_t>(rest_.end() - line_.begin())};
  }

 private:
  std::string_view rest_;
  std::string_view line_;
  size_t number_ = 0;
};

/// Whether a line is a comment in one of the usual styles. A spreadsheet's #N/A is not.
bool is_comment(std::string_view line);

/// The parts of `text` between runs of white space.
std::vector<std::string_view> words_of(std::string_view text);

/// UTF-8 text with the letters of any alphabet in one case, for comparing names.
std::wstring fold_case(std::string_view text);

/// A column's name in lower case with only its letters and digits, so that spellings compare equal.
std::string plain_name(std::string_view name);

}  // namespace interpol
