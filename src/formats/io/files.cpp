#include "formats/io/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <sys/mman.h>
#include "support/digest.h"
#include "support/random.h"

namespace interpol {
namespace {

[[noreturn]] void refuse_to_replace(const Path& path) {
  refuse("{} already exists; choose another name, or add --force to replace it", path.string());
}

[[noreturn]] void fail_to_write(const Path& path) {
  fail("cannot write {}: {}", path.string(), last_system_error());
}

constexpr uint64_t kMaxPipeBytes = uint64_t{256} << 20;

std::string read_stream(int stream, uint64_t limit_bytes) {
  std::string content;
  std::array<char, 65536> buffer{};
  for (ssize_t count = 0; (count = ::read(stream, buffer.data(), buffer.size())) != 0;) {
    if (count < 0 && errno != EINTR) refuse("cannot read it: {}", last_system_error());
    if (count > 0) content.append(buffer.data(), count);
    if (content.size() > limit_bytes)
      refuse("it is larger than the limit of {} MiB", limit_bytes >> 20);
  }
  return content;
}

// A pipe is replaced by a file in memory, so that it can be read again, by our children too.
int open_standard_input() {
  if (struct stat status{}; ::fstat(STDIN_FILENO, &status) == 0 && !S_ISREG(status.st_mode)) {
    const Descriptor copy(::memfd_create("standard input", 0));
    write_all(copy, as_bytes(read_stream(STDIN_FILENO, kMaxPipeBytes)), "a copy of standard input");
    ::dup2(copy.get(), STDIN_FILENO);
  }
  return ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
}

// The permissions that a copy must not have, if it takes these two to get at `path`.
mode_t kept_from(const Path& path, mode_t for_group, mode_t for_others) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) return 0;
  const bool is_open = (status.st_mode & for_others) != 0;
  // A copy gets our group, whose members are others to a file of another.
  const bool is_open_to_ours =
      status.st_gid == ::getegid() ? (status.st_mode & for_group) != 0 : is_open;
  return (is_open ? 0 : S_IRWXO) | (is_open_to_ours ? 0 : S_IRWXG);
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) ::close(number_);
}

std::string last_system_error() { return std::generic_category().message(errno); }

void write_all(const Descriptor& file, ByteSpan bytes, const Path& path) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(file.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail_to_write(path);
    if (written > 0) bytes = bytes.subspan(written);
  }
}

void write_all_at(const Descriptor& file, uint64_t offset, ByteSpan bytes, const Path& path) {
  for (size_t done = 0; done < bytes.size();) {
    const ssize_t written =
        ::pwrite(file.get(), &bytes[done], bytes.size() - done, static_cast<off_t>(offset + done));
    if (written < 0 && errno != EINTR) fail_to_write(path);
    if (written > 0) done += written;
  }
}

void read_exactly(const Descriptor& file, uint64_t offset, std::span<uint8_t> out,
                  const Path& path) {
  for (size_t done = 0; done < out.size();) {
    const ssize_t count =
        ::pread(file.get(), &out[done], out.size() - done, static_cast<off_t>(offset + done));
    if (count == 0) fail("{} changed while it was in use: it is now shorter", path.string());
    if (count < 0 && errno != EINTR) fail("cannot read {}: {}", path.string(), last_system_error());
    if (count > 0) done += count;
  }
}

InputFile::InputFile(Path path)
    : path_(std::move(path)),
      file_(path_ == "-" ? open_standard_input() : ::open(path_.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (file_.get() < 0 && (errno == EMFILE || errno == ENFILE))
    fail("cannot open {}: {}", path_.string(), last_system_error());
  if (file_.get() < 0 || ::fstat(file_.get(), &opened_) != 0)
    refuse("cannot open it: {}", last_system_error());
  if (S_ISDIR(opened_.st_mode)) refuse("it is a folder, not a file");
}

void InputFile::expect_unchanged() const {
  struct stat now{};
  if (::fstat(file_.get(), &now) != 0 || now.st_size != opened_.st_size ||
      now.st_mtim.tv_sec != opened_.st_mtim.tv_sec ||
      now.st_mtim.tv_nsec != opened_.st_mtim.tv_nsec) {
    fail_as_changed();
  }
}

void InputFile::fail_as_changed() const { fail("{} changed while it was in use", path_.string()); }

void InputFile::read(uint64_t offset, std::span<uint8_t> out) const {
  read_exactly(file_, offset, out, path_);
  expect_unchanged();
}

std::string InputFile::read_all(uint64_t limit_bytes) const {
  if (!is_regular()) return read_stream(file_.get(), std::min(limit_bytes, kMaxPipeBytes));
  if (size() > limit_bytes) refuse("it is larger than the limit of {} MiB", limit_bytes >> 20);
  std::string content(size(), '\0');
  read(0, {reinterpret_cast<uint8_t*>(content.data()), content.size()});
  return content;
}

void keep_as_private_as(const std::vector<Path>& originals, const Path& target) {
  std::error_code ignored;
  const std::string place = std::filesystem::weakly_canonical(absolute(target), ignored) / "";
  mode_t withheld = 0;
  for (const Path& original : originals) {
    const Path file = std::filesystem::canonical(original, ignored);
    withheld |= original == "-" ? S_IRWXG | S_IRWXO
                                : kept_from(file.empty() ? original : file, S_IRGRP, S_IROTH);
    // A folder that holds the target too keeps the same people out of both.
    for (Path folder = file.parent_path();
         folder.has_relative_path() && !place.starts_with((folder / "").string());
         folder = folder.parent_path())
      withheld |= kept_from(folder, S_IXGRP, S_IXOTH);
  }
  ::umask(::umask(S_IRWXG | S_IRWXO) | withheld);
}

OutputFile::OutputFile(Path path, WriteOptions options)
    : path_(std::move(path)), options_(options) {
  if (path_ == "-") {
    file_ = Descriptor(::fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0));
    return;
  }
  std::error_code ignored;
  const auto status = std::filesystem::status(path_, ignored);
  if (exists(status) && !is_regular_file(status))
    refuse("{} is a folder or a device; name a file", path_.string());
  if (exists(status) && !options.replace) refuse_to_replace(path_);
  // Renaming onto a link would leave the file that it points to as it was.
  if (exists(status) && std::filesystem::is_symlink(path_, ignored))
    path_ = std::filesystem::canonical(path_);
  std::array<uint8_t, 8> tag{};
  SystemRandom().fill(tag);
  draft_ = path_.parent_path() / (".draft-" + to_hex(tag));
  file_ = Descriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                            options.owner_only ? 0600 : 0666));
  if (file_.get() < 0) fail_to_write(path_);
}

OutputFile::~OutputFile() { ::unlink(draft_.c_str()); }

void OutputFile::commit() {
  if (draft_.empty()) return;
  if (options_.durable && ::fsync(file_.get()) != 0) fail_to_write(path_);
  if (!options_.replace) {
    // Unlike renaming, linking fails if someone else got there first. Not every file system has it.
    if (::link(draft_.c_str(), path_.c_str()) == 0) return;
    if (errno == EEXIST || is_present(path_)) refuse_to_replace(path_);
  }
  if (::rename(draft_.c_str(), path_.c_str()) != 0) fail_to_write(path_);
}

void write_file(const Path& path, std::string_view content, WriteOptions options) {
  OutputFile file(path, options);
  file.write(as_bytes(content));
  file.commit();
}

void make_folders(const Path& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error) fail("cannot make the folder {}: {}", path.string(), error.message());
}

bool is_present(const Path& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

}  // namespace interpol
