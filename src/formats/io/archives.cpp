#include "formats/io/archives.h"

#include <algorithm>

#include "formats/io/archive_reader.h"

namespace interpol {
namespace {

constexpr size_t kMostLevels = 8;
// Enough to tell whether a file is packed.
constexpr size_t kStartBytes = 512;
// What is kept before the size of the whole is known.
constexpr uint64_t kTrustedBytes = uint64_t{32} << 20;

bool needs_unpacking(std::string_view content) {
  return is_compressed(content) || is_archive(content);
}

// The first letters of bzip2 and zip would pass for the name of a variable.
bool is_cut_magic(const Member& file) {
  const std::string extension = lower_case(file.name.extension().string());
  const bool is_named_so = extension == ".bz2" || extension == ".zip" || extension == ".npz";
  std::string start = file.content.substr(0, 10);
  if (start.size() > 3) start[3] = '9';
  return (start.size() > 1 || (is_named_so && !start.empty())) &&
         (std::string_view("BZh91AY&S").starts_with(start) ||
          std::string_view("PK").starts_with(start));
}

// Gives all of a file's bytes to a sink.
using Producer = std::function<void(const Sink&)>;

// A file is unpacked twice if it is large: first only to be measured, so that one past the limit is
// refused before it has taken the memory.
class Unpacker {
 public:
  explicit Unpacker(uint64_t limit_bytes) : limit_bytes_(limit_bytes) {}

  std::vector<Member> unpack(const Member& file) {
    open(file, 0);
    if (unpacked_bytes_ > kTrustedBytes) {
      members_.clear();
      is_measured_ = true;
      files_ = unpacked_bytes_ = 0;
      open(file, 0);
    }
    return std::move(members_);
  }

 private:
  void open(const Member& file, size_t level) {
    if (level == kMostLevels)
      refuse("archives are nested deeper than the limit of {}", kMostLevels);
    if (is_compressed(file.content)) {
      const Producer produce = [&](const Sink& sink) { decompress(file.content, sink); };
      return take(file.name.stem(), produce, produce, level);
    }
    // The second follows behind, for the files that must be read again.
    ArchiveReader reader(file.content);
    ArchiveReader second(file.content);
    for (size_t behind = 1; const std::optional<Path> name = reader.next(); ++behind) {
      if (name == "[Content_Types].xml" || name == "mimetype" || name == "xl/workbook.xml")
        refuse("it is a workbook; save it as CSV");
      const Producer produce = [&](const Sink& sink) { reader.read(sink); };
      const Producer again = [&](const Sink& sink) {
        for (; behind > 0; --behind) second.next();
        second.read(sink);
      };
      is_clutter(*name) ? void(collect(produce, 0)) : take(*name, produce, again, level);
    }
  }

  // The first `most_bytes` of a file. All of it is counted.
  std::string collect(const Producer& produce, uint64_t most_bytes) {
    if (++files_ > kMaxMembers)
      refuse("it holds more than the limit of {}", counted(kMaxMembers, "file"));
    std::string content;
    if (is_measured_) content.reserve(std::min(most_bytes, sizes_.at(files_ - 1)));
    const uint64_t before = unpacked_bytes_;
    produce([&](std::string_view piece) {
      if ((unpacked_bytes_ += piece.size()) > limit_bytes_)
        refuse("unpacked, it is larger than the limit of {} MiB", limit_bytes_ >> 20);
      content.append(piece.substr(0, most_bytes - content.size()));
    });
    if (!is_measured_) sizes_.push_back(unpacked_bytes_ - before);
    return content;
  }

  void take(const Path& name, const Producer& produce, const Producer& again, size_t level) {
    const uint64_t room = kTrustedBytes - std::min(kTrustedBytes, unpacked_bytes_);
    Member file{name, collect(produce, is_measured_ ? limit_bytes_ : room + kStartBytes)};
    if (!needs_unpacking(file.content)) return members_.push_back(std::move(file));
    const uint64_t size = sizes_[files_ - 1];
    if (file.content.size() < size) {
      file.content.clear();
      file.content.reserve(size);
      again([&](std::string_view piece) { file.content.append(piece); });
    }
    // What it holds counts in its place, unless it was larger.
    const uint64_t with_it = std::exchange(unpacked_bytes_, unpacked_bytes_ - size);
    open(file, level + 1);
    unpacked_bytes_ = std::max(unpacked_bytes_, with_it);
  }

  uint64_t limit_bytes_;
  std::vector<Member> members_;
  /// Of every file at every level, in the order that they are met.
  std::vector<uint64_t> sizes_;
  bool is_measured_ = false;
  uint64_t unpacked_bytes_ = 0;
  size_t files_ = 0;
};

}  // namespace

bool is_clutter(const Path& name) {
  const std::string last = lower_case(name.filename().string());
  return last.starts_with('.') || last.starts_with("readme") || last.starts_with("licen") ||
         last == "thumbs.db" || last == "desktop.ini" || name.string().starts_with("__MACOSX");
}

std::vector<Member> unpack(Member file, uint64_t limit_bytes) {
  if (is_cut_magic(file)) refuse("it starts as a compressed file, but is cut short");
  std::vector<Member> members;
  if (needs_unpacking(file.content)) {
    members = Unpacker(limit_bytes).unpack(file);
  } else {
    members.push_back(std::move(file));
  }
  if (members.empty()) refuse("it is empty");
  return members;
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
