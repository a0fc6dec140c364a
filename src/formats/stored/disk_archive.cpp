#include "formats/stored/disk_archive.h"

#include <fcntl.h>
#include <unistd.h>

namespace interpol {
namespace {

class DiskArchive final : public Archive {
 public:
  explicit DiskArchive(const Path& folder) {
    std::string name = (folder / "archive-XXXXXX").string();
    file_ = Descriptor(::mkostemp(name.data(), O_CLOEXEC));
    if (file_.get() < 0)
      fail("cannot make an archive in {}: {}", folder.string(), last_system_error());
    path_ = name;
    ::unlink(name.c_str());
  }

  void seal_stripe(const Field& field, const Segments& segments,
                   std::span<const Entry> entries) override {
    write_all(file_, segments.seal(field, entries).bytes(), path_);
  }

  void read_row(size_t row, View out) const override {
    read_exactly(file_, row * out.row_bytes(0).size(), out.row_bytes(0), path_);
  }

 private:
  Descriptor file_;
  Path path_;
};

}  // namespace

std::unique_ptr<Archive> make_disk_archive(const Path& folder) {
  return std::make_unique<DiskArchive>(folder);
}

}  // namespace interpol
