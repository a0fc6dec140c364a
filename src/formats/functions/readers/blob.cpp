// An EIP-4844 blob holds a polynomial's values at the 4,096th roots of unity, in bit-reversed
// order.
#include <algorithm>

#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

constexpr size_t kElements = 4096;
constexpr size_t kElementBytes = 32;
constexpr size_t kBlobBytes = kElements * kElementBytes;
constexpr long kPrimitiveRoot = 7;
constexpr std::string_view kHexDigits = "0123456789abcdefABCDEF";

// Raw bytes of this length could be text only by design, since each element starts below 0x74.
bool is_raw(std::string_view content) {
  const auto is_control = [](char byte) {
    return static_cast<uint8_t>(byte) < ' ' && !is_space(byte);
  };
  const bool has_mark = content.starts_with("\xff\xfe") || content.starts_with("\xfe\xff");
  return content.size() == kBlobBytes && !has_mark && std::ranges::any_of(content, is_control);
}

// Runs of hex digits that are longer than any number that we read.
std::vector<std::string_view> long_runs_in(std::string_view text) {
  std::vector<std::string_view> runs;
  for (size_t start = text.find_first_of(kHexDigits); start != std::string_view::npos;) {
    const size_t end = std::min(text.find_first_not_of(kHexDigits, start), text.size());
    if (end - start > kMaxDigits) runs.push_back(text.substr(start, end - start));
    start = text.find_first_of(kHexDigits, end);
  }
  return runs;
}

// The hex may be the whole text, wrapped or not, or the value of "blob" in a test vector or in
// JSON.
std::string hex_digits_of(std::string_view text) {
  const std::vector<std::string_view> runs = long_runs_in(text);
  const auto blobs = std::ranges::count(runs, 2 * kBlobBytes, &std::string_view::size);
  if (blobs > 1) refuse("it holds {} blobs; put the one to evaluate in a file of its own", blobs);
  if (blobs == 1 && runs.size() == 1 && text.find_first_of("[{") != std::string_view::npos)
    return std::string(runs.front());
  for (const std::string_view key : {"blob:", "\"blob\""}) {
    const size_t start = text.find("0x", text.find(key));
    if (start != std::string_view::npos)
      return std::string(
          text.substr(start + 2, text.find_first_not_of(kHexDigits, start + 2) - start - 2));
  }
  std::string digits(text);
  std::erase_if(digits,
                [](char letter) { return is_space(letter) || letter == '"' || letter == '\''; });
  return digits.starts_with("0x") || digits.starts_with("0X") ? digits.substr(2) : digits;
}

// In-order output from bit-reversed input, so no permutation is needed.
void inverse_transform(std::vector<Integer>& values, const Integer& prime) {
  for (size_t half = 1; half < values.size(); half *= 2) {
    const Integer step =
        NTL::PowerMod(Integer(kPrimitiveRoot), -((prime - 1) / static_cast<long>(2 * half)), prime);
    Integer twiddle(1);
    for (size_t offset = 0; offset < half; ++offset, twiddle = NTL::MulMod(twiddle, step, prime)) {
      for (size_t i = offset; i < values.size(); i += 2 * half) {
        const Integer turned = NTL::MulMod(values[i + half], twiddle, prime);
        values[i + half] = NTL::SubMod(values[i], turned, prime);
        values[i] = NTL::AddMod(values[i], turned, prime);
      }
    }
  }
  const Integer scale = NTL::InvMod(Integer(static_cast<long>(values.size())), prime);
  for (Integer& value : values) value = NTL::MulMod(value, scale, prime);
}

bool is_blob_file(Document& file) {
  const std::string_view content = file.bytes();
  if (is_raw(content)) return true;
  if (content.size() < kBlobBytes) return false;
  // The first blob of a list shows within this much.
  const std::string start(content.substr(0, 16 * kBlobBytes));
  return !long_runs_in(content.size() == start.size() ? decode_text(start) : start).empty();
}

Contents read_blob_file(Document& file, ElementParser& parser, Notes& /*notes*/) {
  const Field& field = parser.field();
  std::string content(file.bytes());
  if (field.info().name != "bls12-381")
    refuse("a blob is over the field bls12-381, not {}", field.info().name);
  std::optional<Bytes> bytes = Bytes(content.begin(), content.end());
  if (content.size() != kBlobBytes) {
    if (content.find('\0') == std::string::npos || content.size() >= 4 * kBlobBytes)
      bytes = from_hex(hex_digits_of(decode_text(std::move(content))));
    if (!bytes) refuse("a blob is raw bytes or an even number of hex digits, and this is neither");
  } else if (content.find_first_not_of(kHexDigits) == std::string::npos) {
    bytes = from_hex(content);
  }
  if (!bytes || bytes->size() != kBlobBytes)
    refuse("a blob has {}, not {}", counted(kBlobBytes, "byte"),
           with_commas(bytes ? bytes->size() : 0));

  const Integer prime = order_of(field);
  std::vector<Integer> values;
  for (auto element = bytes->begin(); element != bytes->end(); element += kElementBytes) {
    std::reverse(element, element + kElementBytes);
    values.push_back(NTL::ZZFromBytes(&*element, kElementBytes));
    if (NTL::compare(values.back(), prime) >= 0)
      refuse("element {} is not below the prime, which EIP-4844 forbids", values.size() - 1);
  }
  inverse_transform(values, prime);
  Matrix coefficients = field.zeros(kElements, 1);
  for (size_t i = 0; i < kElements; ++i) store_integer(values[i], coefficients.row(i));
  return {Form::polynomial({kElements}), make_memory_source(std::move(coefficients))};
}

const ReaderEntry kBlob({.names = {"blob"},
                         .sureness = Reader::Sureness::kSize,
                         .recognises = is_blob_file,
                         .read = read_blob_file,
                         .default_field = "bls12-381",
                         .input_range = ElementParser::Range::kStrict});

}  // namespace
}  // namespace interpol
