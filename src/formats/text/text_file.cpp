#include "formats/text/text_file.h"

#include <boost/locale/encoding_utf.hpp>

#include <algorithm>
#include <clocale>
#include <cwchar>
#include <cwctype>

#include "formats/io/archive_reader.h"
#include "formats/io/archives.h"
#include "formats/io/compression.h"
#include "support/text.h"

namespace interpol {
namespace {

// `content` starts with a byte-order mark.
std::string from_utf16(const std::string& content) try {
  if (content.size() % 2 != 0) refuse("it is UTF-16 text that is cut short");
  std::u16string units(content.size() / 2, 0);
  std::memcpy(units.data(), content.data(), content.size());
  if (units.front() != u'\ufeff')
    std::ranges::transform(units, units.begin(),
                           [](char16_t unit) { return std::rotl<uint16_t>(unit, 8); });
  return boost::locale::conv::utf_to_utf<char>(units, boost::locale::conv::stop);
} catch (const boost::locale::conv::conversion_error&) {
  refuse("it starts as UTF-16 text, but has half of a surrogate pair");
}

struct Substitute {
  std::string_view from;
  std::string_view to;
};

constexpr std::array<Substitute, 7> kSubstitutes{{
    {"\r\n", "\n"},
    {"\r", "\n"},
    {"\ufeff", ""},
    {"\u200b", ""},
    {"\u00a0", " "},
    {"\u202f", " "},
    {"\u2212", "-"},
}};

}  // namespace

std::string decode_text(std::string content) {
  if (content.starts_with("\xff\xfe") || content.starts_with("\xfe\xff"))
    content = from_utf16(content);
  // DOS tools end a file with Ctrl-Z.
  if (content.ends_with('\x1a')) content.pop_back();
  if (content.find('\0') != std::string::npos)
    refuse("it is neither text nor a binary format that interpol reads");
  size_t kept = 0;
  for (size_t next = 0; next < content.size();) {
    const std::string_view rest = std::string_view(content).substr(next);
    const bool is_plain = rest[0] != '\r' && static_cast<uint8_t>(rest[0]) < 0x80;
    const auto* found = is_plain
                            ? kSubstitutes.end()
                            : std::ranges::find_if(kSubstitutes, [&](const Substitute& substitute) {
                                return rest.starts_with(substitute.from);
                              });
    if (found == kSubstitutes.end()) {
      content[kept++] = content[next++];
    } else {
      kept += found->to.copy(&content[kept], found->to.size());
      next += found->from.size();
    }
  }
  content.resize(kept);
  return content;
}

std::string read_text(const Path& path, uint64_t limit_bytes) {
  return decode_text(main_member(read_members(path, limit_bytes)).content);
}

void stream_text(const Path& path, const std::function<void(std::string_view)>& take) {
  constexpr size_t kPieceBytes = size_t{64} << 10;
  struct NeedsWhole : std::exception {};
  std::optional<std::string> undecoded;
  const Sink decode = [&](std::string_view piece) {
    if (piece.empty()) return;
    if (!undecoded && (is_archive(piece) || is_compressed(piece) || piece.find('\0') != kNowhere))
      throw NeedsWhole();
    if (!undecoded) undecoded.emplace();
    // What is decoded ends after a comma, and so inside no character and no line end.
    const size_t end = piece.rfind(',') + 1;
    if (end > 0) take(decode_text(std::exchange(*undecoded, {}).append(piece.substr(0, end))));
    if (undecoded->append(piece.substr(end)).size() > kMaxUnpackedBytes)
      refuse("one value in it is longer than the limit of {} MiB", kMaxUnpackedBytes >> 20);
  };
  try {
    if (!std::filesystem::is_regular_file(path)) throw NeedsWhole();
    const InputFile file(path);
    if (file.size() <= kPieceBytes) throw NeedsWhole();
    Bytes piece(kPieceBytes);
    file.read(0, piece);
    const bool is_plain = !is_compressed(as_text(piece));
    if (!is_plain) decompress(file.read_all(), decode);
    for (uint64_t offset = 0; is_plain && offset < file.size(); offset += piece.size()) {
      piece.resize(std::min<uint64_t>(kPieceBytes, file.size() - offset));
      file.read(offset, piece);
      decode(as_text(piece));
    }
    take(decode_text(undecoded.value_or("")));
  } catch (const NeedsWhole&) {
    take(read_text(path));
  }
}

bool Lines::advance() {
  while (!rest_.empty()) {
    line_ = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line_.size() + 1, rest_.size()));
    ++number_;
    if (trim(line_).empty()) continue;
    line_ = line_.substr(0, line_.find_last_not_of(' ') + 1).substr(line_.find_first_not_of(' '));
    return true;
  }
  return false;
}

bool Lines::advance_to_data() {
  while (advance()) {
    if (!is_comment(line_)) return true;
  }
  return false;
}

bool is_comment(std::string_view line) {
  line = trim(line);
  for (const std::string_view error :
       {"#N/A", "#VALUE", "#DIV/", "#REF", "#NUM", "#NAME", "#NULL"}) {
    if (line.starts_with(error)) return false;
  }
  // A cell too narrow for its number is saved as a row of these signs.
  if (line.size() > 2 && line.size() < 16 && line.find_first_not_of('#') == std::string_view::npos)
    return false;
  return line.starts_with('#') || line.starts_with("//") || line.starts_with("\\\\");
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (text = trim(text); !text.empty(); text = trim(text.substr(words.back().size()))) {
    words.emplace_back(text.begin(), std::ranges::find_if(text, is_space));
  }
  return words;
}

std::wstring fold_case(std::string_view text) {
  static const locale_t unicode = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t before = ::uselocale(unicode);
  std::wstring folded;
  for (size_t length = 0; !text.empty(); text.remove_prefix(length)) {
    std::mbstate_t state{};
    // A byte that is not UTF-8 stands for itself.
    wchar_t letter = static_cast<uint8_t>(text.front());
    length = std::mbrtowc(&letter, text.data(), text.size(), &state);
    if (length == 0 || length > text.size()) length = 1;
    folded += static_cast<wchar_t>(std::towupper(letter));
  }
  ::uselocale(before);
  return folded;
}

std::string plain_name(std::string_view name) {
  std::string plain = lower_case(name);
  std::erase_if(plain, [](char letter) { return !is_letter(letter) && !is_digit(letter); });
  return plain;
}

}  // namespace interpol
