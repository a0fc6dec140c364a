#include "formats/io/spill.h"

#include <fcntl.h>
#include <unistd.h>

namespace interpol {
namespace {

constexpr size_t kMostHeldBytes = size_t{2} << 20;

Path spill_folder() { return std::filesystem::temp_directory_path(); }

}  // namespace

void Spill::append(ByteSpan bytes) {
  held_.insert(held_.end(), bytes.begin(), bytes.end());
  if (held_.size() < kMostHeldBytes) return;
  if (spilled_ == 0) {
    std::string name = spill_folder() / "interpol-XXXXXX";
    file_ = Descriptor(::mkostemp(name.data(), O_CLOEXEC));
    if (file_.get() < 0)
      fail("cannot make a file in {}: {}", spill_folder().string(), last_system_error());
    ::unlink(name.c_str());
  }
  write_all(file_, held_, spill_folder());
  spilled_ += held_.size();
  held_.clear();
}

void Spill::read(uint64_t offset, std::span<uint8_t> out) const {
  const size_t from_file = std::min<uint64_t>(out.size(), spilled_ - std::min(spilled_, offset));
  if (from_file > 0) read_exactly(file_, offset, out.first(from_file), "a temporary file");
  if (from_file < out.size())
    std::copy_n(&held_.at(offset + from_file - spilled_), out.size() - from_file, &out[from_file]);
}

}  // namespace interpol
