#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <string>
#include <utility>

#include "support/bytes.h"
#include "support/text.h"

namespace interpol {

using Path = std::filesystem::path;

/// Files that are read whole. A packed function is not, and may be larger.
constexpr uint64_t kMaxFileBytes = uint64_t{4} << 30;

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const { return number_; }

 private:
  int number_;
};

/// The cause of the system call that just failed.
std::string last_system_error();

/// Writes all of `bytes`, or throws `EnvironmentError` naming `path`.
void write_all(const Descriptor& file, ByteSpan bytes, const Path& path);
void write_all_at(const Descriptor& file, uint64_t offset, ByteSpan bytes, const Path& path);
void read_exactly(const Descriptor& file, uint64_t offset, std::span<uint8_t> out,
                  const Path& path);

/// A file that is being read. Like all readers, it leaves naming the file to its caller, except
/// when the file changes under it.
class InputFile {
 public:
  explicit InputFile(Path path);

  /// False for a pipe, which can only be read whole.
  bool is_regular() const { return S_ISREG(opened_.st_mode); }
  uint64_t size() const { return static_cast<uint64_t>(opened_.st_size); }
  std::string read_all(uint64_t limit_bytes = kMaxFileBytes) const;
  /// Throws `EnvironmentError` if the file has been changed since it was opened.
  void read(uint64_t offset, std::span<uint8_t> out) const;
  /// For a reader that finds so itself.
  [[noreturn]] void fail_as_changed() const;

 private:
  void expect_unchanged() const;

  Path path_;
  Descriptor file_;
  struct stat opened_{};
};

struct WriteOptions {
  bool replace = false;
  bool owner_only = false;
  /// Whether it must survive a power cut, which takes some milliseconds.
  bool durable = false;
};

/// Narrows this process's umask for good, so that nobody can read what it or its children write at
/// `target` who could not read all of `originals`. Standard input counts as its owner's alone.
void keep_as_private_as(const std::vector<Path>& originals, const Path& target);

/// A file that appears whole, on `commit`, or not at all.
class OutputFile {
 public:
  /// Throws `InputError` if `path` exists and may not be replaced.
  explicit OutputFile(Path path, WriteOptions options = {});
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(ByteSpan bytes) { write_all(file_, bytes, path_); }
  void commit();

 private:
  Path path_;
  Path draft_;
  WriteOptions options_;
  Descriptor file_;
};

void write_file(const Path& path, std::string_view content, WriteOptions options = {});
void make_folders(const Path& path);
bool is_present(const Path& path);

/// A folder that only its owner can enter, and that is removed when this ends.
class ScratchFolder {
 public:
  explicit ScratchFolder(Path folder) : path(std::move(folder)) {
    make_folders(path);
    std::filesystem::permissions(path, std::filesystem::perms::owner_all);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  const Path path;
};

/// Runs `work`, and names `path` in any complaint about its input.
template <class Work>
auto in_file(const Path& path, const Work& work) {
  return located([&] { return path.string(); }, work);
}

/// The same for work that is given a list for its notes, which get the name too.
template <class Work>
auto in_file(const Path& path, Notes& notes, const Work& work) {
  Notes found;
  auto result = in_file(path, [&] { return work(found); });
  for (const std::string& note : found) notes.push_back(path.string() + ": " + note);
  return result;
}

template <class Work>
auto at_line(size_t line, const Work& work) {
  return located([&] { return fmt::format("line {}", line); }, work);
}

}  // namespace interpol
