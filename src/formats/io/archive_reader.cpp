#include "formats/io/archive_reader.h"

#include <archive.h>
#include <archive_entry.h>

#include <charconv>

namespace interpol {
namespace {

constexpr size_t kTarBlockBytes = 512;

bool is_zip(std::string_view content) {
  return content.starts_with("PK\3\4") || content.starts_with("PK\5\6");
}

// The library looks for a zip's index only near the end, so a long comment or padding has to go.
std::string_view without_zip_comment(std::string_view content) {
  constexpr size_t kEndBytes = 22;
  const size_t start = content.rfind("PK\5\6");
  if (start == kNowhere || content.size() - start < kEndBytes) return content;
  const size_t end = start + kEndBytes;
  const size_t after = end + load_unaligned<uint16_t>(as_bytes(content).data() + end - 2);
  return after <= content.size() && content.find_first_not_of('\0', after) == kNowhere
             ? content.substr(0, end)
             : content;
}

// The oldest tars have no magic number, only the sum of each heading's bytes.
bool is_tar(std::string_view content) {
  constexpr size_t kMagicAt = 257;
  constexpr size_t kSumAt = 148;
  constexpr size_t kSumBytes = 8;
  if (content.size() < kTarBlockBytes || content[kMagicAt - 1] != 0) return false;
  if (content.substr(kMagicAt, 5) == "ustar") return true;
  unsigned sum = 0;
  for (size_t i = 0; i < kTarBlockBytes; ++i)
    sum += i - kSumAt < kSumBytes ? ' ' : static_cast<uint8_t>(content[i]);
  const std::string_view digits = trim(content.substr(kSumAt, kSumBytes));
  unsigned written = 0;
  std::from_chars(digits.begin(), digits.end(), written, 8);
  return written == sum;
}

// One wrong bit in a zip's index can make a file pass for a folder, or its data for a link.
void expect_no_data(archive_entry* entry) {
  const char* target = archive_entry_symlink(entry);
  const std::string_view link = target != nullptr ? target : "";
  const bool is_odd_link = archive_entry_filetype(entry) == AE_IFLNK &&
                           (link.empty() || link.find_first_of("\n\1\2\3") != kNowhere);
  if (is_odd_link || archive_entry_size(entry) > 0)
    refuse("it is damaged: a folder or a link in it holds data");
}

}  // namespace

bool is_archive(std::string_view content) { return is_zip(content) || is_tar(content); }

ArchiveReader::ArchiveReader(std::string_view content)
    : content_(content), handle_(archive_read_new(), archive_read_free) {
  if (is_zip(content)) content = without_zip_comment(content);
  // Read from its index at the end, a zip cannot be cut unnoticed.
  is_zip(content) ? archive_read_support_format_zip_seekable(handle_.get())
                  : archive_read_support_format_tar(handle_.get());
  if (archive_read_open_memory(handle_.get(), content.data(), content.size()) != ARCHIVE_OK)
    refuse_as_damaged();
}

void ArchiveReader::refuse_as_damaged() const {
  const char* cause = archive_error_string(handle_.get());
  refuse("cannot unpack it; it may be damaged or cut short: {}",
         cause != nullptr ? cause : "no cause is given");
}

// The library takes the end of the bytes, between two files, for the end of the archive.
void ArchiveReader::expect_whole_tar() const {
  const auto end = static_cast<size_t>(archive_read_header_position(handle_.get()));
  if (content_.size() < end + kTarBlockBytes)
    refuse("it is cut short: the archive has no end mark");
  if (content_.find_first_not_of('\0', end) != kNowhere)
    refuse("it is damaged: more follows the archive's end mark at byte {}", end);
}

std::optional<Path> ArchiveReader::next() {
  for (archive_entry* entry = nullptr;;) {
    const int status = archive_read_next_header(handle_.get(), &entry);
    if (status == ARCHIVE_EOF) break;
    // A name that the locale cannot spell is no damage.
    const char* cause = archive_error_string(handle_.get());
    const bool is_about_name = status == ARCHIVE_WARN && cause != nullptr &&
                               std::string_view(cause).find("convert") != kNowhere;
    if (status != ARCHIVE_OK && !is_about_name) refuse_as_damaged();
    if (archive_entry_filetype(entry) != AE_IFREG) {
      if (is_zip(content_)) expect_no_data(entry);
      continue;
    }
    const char* name = archive_entry_pathname(entry);
    return name != nullptr ? name : "unnamed";
  }
  if (!is_zip(content_)) expect_whole_tar();
  return std::nullopt;
}

void ArchiveReader::read(const Sink& sink) {
  std::string piece(size_t{64} << 10, '\0');
  while (const la_ssize_t count = archive_read_data(handle_.get(), piece.data(), piece.size())) {
    // A wrong checksum is only a warning to the library.
    if (count < 0) refuse_as_damaged();
    sink({piece.data(), static_cast<size_t>(count)});
  }
}

}  // namespace interpol
