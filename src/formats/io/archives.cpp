#include "formats/io/archives.h"

#include <archive.h>
#include <archive_entry.h>
#include <algorithm>
#include <memory>
#include <optional>

namespace interpol {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMostLevels = 3;
constexpr size_t kBlobBytes = 131'072;

bool has_magic(std::string_view content) {
  constexpr size_t kTarMagicAt = 257;
  for (const std::string_view magic : {"\x1f\x8b"sv,
                                       "\xfd"
                                       "7zXZ\0"sv,
                                       "\x28\xb5\x2f\xfd"sv, "PK\3\4"sv, "PK\5\6"sv}) {
    if (content.starts_with(magic)) return true;
  }
  if (content.starts_with("BZh") && content.size() > 10 && content.substr(4, 6) == "1AY&SY")
    return true;
  return content.size() > 2 * kTarMagicAt && content.substr(kTarMagicAt, 5) == "ustar" &&
         content[kTarMagicAt - 1] == 0;
}

class Unpacker {
 public:
  explicit Unpacker(uint64_t limit_bytes) : limit_bytes_(limit_bytes) {}

  void add(Member file, size_t level) {
    if (!has_magic(file.content)) return members.push_back(std::move(file));
    if (level == kMostLevels)
      refuse("archives are nested deeper than the limit of {}", kMostLevels);
    const Handle archive(archive_read_new(), archive_read_free);
    // Only these, since for others the library would start programs.
    for (const auto support : {archive_read_support_filter_gzip, archive_read_support_filter_bzip2,
                               archive_read_support_filter_xz, archive_read_support_filter_zstd,
                               archive_read_support_format_tar, archive_read_support_format_zip,
                               archive_read_support_format_raw, archive_read_support_format_empty})
      support(archive.get());
    check(archive,
          archive_read_open_memory(archive.get(), file.content.data(), file.content.size()));
    for (archive_entry* entry = nullptr;
         check(archive, archive_read_next_header(archive.get(), &entry)) != ARCHIVE_EOF;) {
      if (++entries_ > kMaxMembers)
        refuse("it holds more than the limit of {}", counted(kMaxMembers, "file"));
      const char* path = archive_entry_pathname(entry);
      const bool is_raw = archive_format(archive.get()) == ARCHIVE_FORMAT_RAW;
      if (is_raw && archive_filter_count(archive.get()) == 1)
        refuse("it starts as a compressed file, but is damaged");
      const Path name = is_raw ? file.name.stem() : Path(path != nullptr ? path : "unnamed");
      if (name == "[Content_Types].xml" || name == "mimetype" || name == "xl/workbook.xml")
        refuse("it is a workbook; save it as CSV");
      if (archive_entry_filetype(entry) == AE_IFREG && (is_raw || !is_clutter(name)))
        add({name, read_entry(archive)}, level + 1);
    }
  }

  std::vector<Member> members;

 private:
  using Handle = std::unique_ptr<::archive, int (*)(::archive*)>;

  static la_ssize_t check(const Handle& archive, la_ssize_t status) {
    const char* cause = archive_error_string(archive.get());
    if (status < ARCHIVE_WARN)
      refuse("cannot unpack it; it may be damaged or cut short: {}",
             cause != nullptr ? cause : "no cause is given");
    return status;
  }

  std::string read_entry(const Handle& archive) {
    std::string content;
    std::string buffer(size_t{64} << 10, '\0');
    while (const la_ssize_t count =
               archive_read_data(archive.get(), buffer.data(), buffer.size())) {
      // A wrong checksum is only a warning to the library.
      if (count < 0) check(archive, ARCHIVE_FATAL);
      if ((unpacked_bytes_ += count) > limit_bytes_)
        refuse("unpacked, it is larger than the limit of {} MiB", limit_bytes_ >> 20);
      content.append(buffer, 0, count);
    }
    return content;
  }

  uint64_t limit_bytes_;
  uint64_t unpacked_bytes_ = 0;
  size_t entries_ = 0;
};

}  // namespace

bool is_clutter(const Path& name) {
  const std::string last = lower_case(name.filename().string());
  return last.starts_with('.') || last.starts_with("readme") || last.starts_with("licen") ||
         last == "thumbs.db" || last == "desktop.ini" || name.string().starts_with("__MACOSX");
}

std::vector<Member> unpack(Member file, uint64_t limit_bytes) {
  Unpacker unpacker(limit_bytes);
  // A raw blob can start with any bytes at all.
  const std::optional<Member> blob =
      file.content.size() == kBlobBytes ? std::optional(file) : std::nullopt;
  try {
    unpacker.add(std::move(file), 0);
  } catch (const InputError&) {
    if (!blob) throw;
    return {*blob};
  }
  if (unpacker.members.empty()) refuse("it is empty");
  return std::move(unpacker.members);
}

std::vector<Member> read_members(const Path& path, uint64_t limit_bytes) {
  return unpack({path.filename(), InputFile(path).read_all(limit_bytes)},
                std::min(limit_bytes, kMaxUnpackedBytes));
}

Member main_member(std::vector<Member> members) {
  constexpr size_t kMostNamed = 5;
  const auto is_main = [&](const Member& member) {
    return members.size() == 1 || member.name.stem() == member.name.parent_path().filename();
  };
  if (std::ranges::count_if(members, is_main) == 1)
    return std::move(*std::ranges::find_if(members, is_main));
  std::vector<std::string> names;
  for (size_t i = 0; i < std::min(members.size(), kMostNamed); ++i)
    names.push_back(quote(members[i].name.string()));
  refuse("it holds {}, such as {}; take out the one to read", counted(members.size(), "file"),
         join(names, ", "));
}

}  // namespace interpol
