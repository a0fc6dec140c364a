#include "nodes/experiments/data_watch.h"

#include <set>
#include "support/digest.h"

namespace interpol {
namespace {

constexpr std::string_view kFormat = "interpol data 1 ";

std::set<Path> files_at(const Path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_directory(path, ignored)) return {path};
  std::set<Path> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(path, ignored)) {
    if (entry.is_regular_file() && !entry.path().filename().string().starts_with('.'))
      files.insert(entry);
  }
  return files;
}

std::string stamp_of(const std::set<Path>& files) {
  std::string stamp;
  for (const Path& file : files) {
    struct stat status{};
    ::stat(file.c_str(), &status);
    stamp += fmt::format("{} {} {}.{};", status.st_ino, status.st_size, status.st_ctim.tv_sec,
                         status.st_ctim.tv_nsec);
  }
  return stamp;
}

std::string digest_of(const std::set<Path>& files) {
  Hasher hasher("sweep data");
  Bytes buffer(size_t{1} << 20);
  for (const Path& path : files) {
    const InputFile file = in_file(path, [&] { return InputFile(path); });
    for (uint64_t done = 0; done < file.size(); done += buffer.size()) {
      const auto part =
          std::span(buffer).first(std::min<uint64_t>(buffer.size(), file.size() - done));
      file.read(done, part);
      hasher.add(part);
    }
  }
  return to_hex(hasher.finish());
}

}  // namespace

void DataWatch::expect_unchanged(const Path& path) {
  const Path record =
      folder_ /
      to_hex(Hasher("path").add(as_bytes(path.lexically_relative(base_).string())).finish())
          .substr(0, 32);
  // A file that was never there is the run's to complain about.
  if (path != "-" && !is_present(path) && !is_present(record)) return;
  const std::set<Path> files = files_at(path);
  const std::string stamp = stamp_of(files);
  if (stamps_[path] == stamp) return;
  const std::string line = std::string(kFormat) + digest_of(files) + "\n";
  make_folders(folder_);
  try {
    write_file(record, line);
  } catch (const InputError&) {
    if (InputFile(record).read_all() != line)
      refuse(
          "{} has changed since this sweep began; put it back, or start the sweep in another "
          "folder",
          path.string());
  }
  stamps_[path] = stamp;
}

}  // namespace interpol
