#include "formats/functions/terminal_text.h"

#include <algorithm>
#include <array>
#include <utility>
#include "support/text.h"

namespace interpol {
namespace {

constexpr std::array<std::string_view, 10> kRaisedDigits{"⁰", "¹", "²", "³", "⁴",
                                                         "⁵", "⁶", "⁷", "⁸", "⁹"};
constexpr std::array<std::pair<std::string_view, char>, 9> kSigns{{{"⋅", '*'},
                                                                   {"·", '*'},
                                                                   {"×", '*'},
                                                                   {"⎡", '['},
                                                                   {"⎢", '['},
                                                                   {"⎣", '['},
                                                                   {"⎤", ']'},
                                                                   {"⎥", ']'},
                                                                   {"⎦", ']'}}};

class Flattener {
 public:
  std::string run(std::string_view text) && {
    plain_.reserve(text.size());
    for (size_t length = 0; !text.empty(); text.remove_prefix(length)) length = take(text);
    return std::move(plain_);
  }

 private:
  size_t take(std::string_view text) {
    const bool was_raised = std::exchange(is_raised_, false);
    if (text.starts_with("\x1b[") && text.substr(0, 16).find('m') != kNowhere)
      return text.find('m') + 1;
    if (text.starts_with("\\\n") && !plain_.empty() && is_digit(plain_.back())) {
      const size_t next = text.find_first_not_of(" \n>", 2);
      if (next != kNowhere && is_digit(text[next])) {
        lines_owed_ += std::ranges::count(text.substr(0, next), '\n');
        return next;
      }
    }
    if (text.front() == '\n') plain_.append(std::exchange(lines_owed_, 0), '\n');
    // Mathematica starts each further line of one result so.
    if (text.starts_with("\n>   ")) {
      plain_ += "\n ";
      return 2;
    }
    if (static_cast<uint8_t>(text.front()) >= 0x80) {
      if (const size_t length = take_sign(text, was_raised)) return length;
    }
    plain_ += text.front();
    return 1;
  }

  size_t take_sign(std::string_view text, bool was_raised) {
    for (size_t digit = 0; digit < kRaisedDigits.size(); ++digit) {
      if (!text.starts_with(kRaisedDigits[digit])) continue;
      plain_ += (was_raised ? "" : "^") + std::to_string(digit);
      is_raised_ = true;
      return kRaisedDigits[digit].size();
    }
    for (const auto& [sign, letter] : kSigns) {
      if (!text.starts_with(sign)) continue;
      plain_ += letter;
      return sign.size();
    }
    return 0;
  }

  std::string plain_;
  size_t lines_owed_ = 0;
  bool is_raised_ = false;
};

// Out[3]= in Mathematica, and Out[3]: in IPython. Spaces take its place, so that columns stay
// aligned.
void blank_prompt(std::string& text) {
  const size_t start = std::string_view(text).substr(0, 4096).find("Out[");
  if (start == kNowhere || (start > 0 && text[start - 1] != '\n')) return;
  const size_t end = text.find_first_of("=:\n", start);
  if (end != kNowhere && text[end] != '\n')
    text.replace(start, end + 1 - start, end + 1 - start, ' ');
}

// Empty unless each number of `upper` stands over a gap just after a variable or a parenthesis.
std::string with_exponents(std::string_view upper, std::string_view lower) {
  if (!upper.starts_with(' ') || upper.find_first_not_of(" 0123456789") != kNowhere ||
      trim(upper).empty() || std::ranges::none_of(lower, is_letter))
    return "";
  std::string joined;
  size_t done = 0;
  for (size_t start = upper.find_first_not_of(' '); start != kNowhere;
       start = upper.find_first_not_of(' ', upper.find(' ', start))) {
    if (start > lower.size() || lower[start - 1] == ' ' ||
        (start < lower.size() && lower[start] != ' '))
      return "";
    joined.append(lower.substr(done, start - done))
        .append("^")
        .append(upper.substr(start, upper.find(' ', start) - start));
    done = start;
  }
  return joined.append(lower.substr(done));
}

std::string lower_exponents(std::string_view text) {
  const std::vector<std::string_view> lines = split(text, '\n');
  std::string plain;
  for (size_t i = 0; i < lines.size(); ++i) {
    const std::string joined = i + 1 < lines.size() ? with_exponents(lines[i], lines[i + 1]) : "";
    if (i > 0) plain += '\n';
    if (joined.empty()) {
      plain += lines[i];
    } else {
      plain += '\n' + joined;
      ++i;
    }
  }
  return plain;
}

}  // namespace

std::string from_terminal(std::string text) {
  const auto is_special = [](char letter) {
    return static_cast<uint8_t>(letter) >= 0x80 || letter == '\x1b' || letter == '\\' ||
           letter == '>';
  };
  if (std::ranges::any_of(text, is_special)) text = Flattener().run(text);
  blank_prompt(text);
  // A large table of numbers has no letters near its end.
  const std::string_view end =
      std::string_view(text).substr(text.size() - std::min<size_t>(text.size(), 4096));
  return std::ranges::any_of(end, is_letter) ? lower_exponents(text) : text;
}

}  // namespace interpol
