#include "support/text.h"

#include <fmt/ranges.h>
#include <boost/locale/utf.hpp>

#include <algorithm>
#include <numeric>

namespace interpol {
namespace {

constexpr size_t kLongestQuote = 48;

size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> costs(to.size() + 1);
  std::iota(costs.begin(), costs.end(), 0);
  for (const char letter : from) {
    size_t diagonal = costs[0]++;
    for (size_t i = 1; i <= to.size(); ++i) {
      const size_t replace = diagonal + (letter == to[i - 1] ? 0 : 1);
      diagonal = costs[i];
      costs[i] = std::min({replace, costs[i] + 1, costs[i - 1] + 1});
    }
  }
  return costs.back();
}

// ASCII's and Latin-1's controls, Unicode's line ends, and the marks that reorder a line.
bool is_control(std::string_view letter) {
  const auto is_within = [&](std::string_view first, std::string_view last) {
    return letter >= first && letter <= last;
  };
  return letter < " " || is_within("\x7f", "\xc2\x9f") ||
         is_within("\xe2\x80\xa8", "\xe2\x80\xae") || is_within("\xe2\x81\xa6", "\xe2\x81\xa9");
}

std::string escaped(std::string_view text, std::string_view allowed_controls) {
  std::string shown;
  for (std::string_view letter; !text.empty(); text.remove_prefix(letter.size())) {
    const size_t length = character_bytes(text);
    letter = text.substr(0, std::max<size_t>(1, length));
    if (length > 0 && (!is_control(letter) || allowed_controls.find(letter) != kNowhere)) {
      shown += letter;
      continue;
    }
    for (const uint8_t byte : letter) shown += fmt::format("\\x{:02x}", byte);
  }
  return shown;
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (is_letter(letter)) letter |= 0x20;
  }
  return lower;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (size_t end = 0; (end = text.find(separator)) != std::string_view::npos;) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  return fmt::format("{}", fmt::join(parts, separator));
}

size_t character_bytes(std::string_view text) {
  const char* end = text.begin();
  const auto code = boost::locale::utf::utf_traits<char>::decode(end, text.end());
  return boost::locale::utf::is_valid_codepoint(code) ? end - text.begin() : 0;
}

std::string readable(std::string_view text) { return escaped(text, "\n\t"); }
std::string one_line(std::string_view text) { return escaped(text, ""); }

std::string quote(std::string_view text) {
  size_t length = std::min(text.size(), kLongestQuote);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;
  return "\"" + one_line(text.substr(0, length)) + (length < text.size() ? "...\"" : "\"");
}

std::string with_commas(uint64_t count) { return fmt::format("{}", fmt::group_digits(count)); }

std::string counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", with_commas(count), noun, count == 1 ? "" : "s");
}

std::string nearest_word(std::string_view word, const std::vector<std::string>& allowed) {
  constexpr size_t kShortestStem = 3;
  const std::string lower = lower_case(word.substr(0, kLongestQuote));
  size_t best = SIZE_MAX;
  std::string nearest;
  for (const std::string& candidate : allowed) {
    const size_t distance = edit_distance(lower, candidate);
    const bool shares_stem = std::min(lower.size(), candidate.size()) >= kShortestStem &&
                             (candidate.starts_with(lower) || lower.starts_with(candidate));
    if (distance >= std::min(best, candidate.size()) ||
        (distance > std::max<size_t>(2, lower.size() / 3) && !shares_stem))
      continue;
    best = distance;
    nearest = candidate;
  }
  return nearest;
}

std::string suggest(std::string_view word, const std::vector<std::string>& allowed) {
  const std::string nearest = nearest_word(word, allowed);
  return fmt::format("{}Allowed: {}", nearest.empty() ? "" : "did you mean \"" + nearest + "\"? ",
                     join(allowed, ", "));
}

}  // namespace interpol
