#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace interpol {

/// What a search of text gives when it finds nothing.
inline constexpr size_t kNowhere = std::string_view::npos;

constexpr bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
constexpr bool is_letter(char letter) { return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z'; }
constexpr bool is_space(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

/// What a user should hear about their input, though it is no error.
using Notes = std::vector<std::string>;

std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

/// How many bytes the first character has, or 0 if `text` does not start with one in UTF-8.
size_t character_bytes(std::string_view text);
/// Text that a terminal only shows. Each byte that is not UTF-8, or is of a control character other
/// than a line end or a tab, is written as in \xe9.
std::string readable(std::string_view text);
/// The same with line ends and tabs written so too.
std::string one_line(std::string_view text);

/// A user's text as it may stand in a message: quoted, short, and with no control characters.
std::string quote(std::string_view text);

/// "1 row", "12,345 rows".
std::string counted(uint64_t count, std::string_view noun);
std::string with_commas(uint64_t count);

/// The one of `allowed` that `word` could be a slip for. Empty if none is near.
std::string nearest_word(std::string_view word, const std::vector<std::string>& allowed);
/// The end of a complaint about `word`: the nearest of `allowed` if one is near, and all of them.
std::string suggest(std::string_view word, const std::vector<std::string>& allowed);

inline bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

}  // namespace interpol
