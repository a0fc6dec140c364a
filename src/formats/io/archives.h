#pragma once

#include "formats/io/files.h"

namespace interpol {

/// For all that one compressed file or archive holds.
constexpr uint64_t kMaxUnpackedBytes = uint64_t{2} << 30;
constexpr size_t kMaxMembers = 100'000;

struct Member {
  /// Its path in the archive. A file that is only compressed has its own name, less the last
  /// extension.
  Path name;
  std::string content;
};

/// Whether a file's name says that it holds no data: a README, a licence, or what desktops leave.
bool is_clutter(const Path& name);

/// The files in a tar or a zip, compressed or not, or else the file itself, after any gzip, bzip2,
/// xz or zstd. Clutter is checked, and left out. There is at least one.
std::vector<Member> unpack(Member file, uint64_t limit_bytes = kMaxUnpackedBytes);
std::vector<Member> read_members(const Path& path, uint64_t limit_bytes = kMaxFileBytes);

/// The only one, or the one that is named after its folder, as in SuiteSparse's archives. Throws
/// `InputError` if there is no telling.
Member main_member(std::vector<Member> members);

}  // namespace interpol
