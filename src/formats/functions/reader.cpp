#include "formats/functions/reader.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// The array in {"coefficients": [...]} or the like, with the rest blanked so that lines keep their
// numbers.
std::string without_json_wrapper(std::string text) {
  if (!trim(text).starts_with('{')) return text;
  const size_t open = text.find('[');
  const size_t close = text.rfind(']');
  if (open == std::string::npos || close == std::string::npos ||
      std::ranges::count(text, ':') != 1) {
    refuse("it is a JSON object, where an array of numbers is needed");
  }
  text.resize(close + 1);
  std::replace_if(
      text.begin(), text.begin() + static_cast<ptrdiff_t>(std::min(open, close)),
      [](char letter) { return letter != '\n'; }, ' ');
  return text;
}

std::vector<Reader>& readers() {
  static std::vector<Reader> registered;
  return registered;
}

}  // namespace

std::string_view Document::text() {
  if (std::exchange(is_decoded_, true)) return content_;
  content_ = without_json_wrapper(decode_text(std::move(content_)));
  if (trim(content_).empty()) refuse("it is empty");
  return content_;
}

ReaderEntry::ReaderEntry(Reader reader) {
  readers().push_back(std::move(reader));
  std::ranges::sort(readers(), {},
                    [](const Reader& each) { return std::tie(each.sureness, each.names); });
}

const std::vector<Reader>& all_readers() { return readers(); }

}  // namespace interpol
