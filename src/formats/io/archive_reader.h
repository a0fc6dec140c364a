#pragma once

#include <memory>
#include <optional>

#include "formats/io/compression.h"
#include "formats/io/files.h"

struct archive;

namespace interpol {

/// Whether it starts as a tar or a zip does.
bool is_archive(std::string_view content);

/// The files of a tar or a zip, in turn. Throws `InputError` if it is damaged or cut short.
class ArchiveReader {
 public:
  /// `content` must outlive the reader.
  explicit ArchiveReader(std::string_view content);

  /// The name of the next file. Folders and links are passed over.
  std::optional<Path> next();
  /// That file's content, checked against its checksum if it has one.
  void read(const Sink& sink);

 private:
  [[noreturn]] void refuse_as_damaged() const;
  void expect_whole_tar() const;

  std::string_view content_;
  std::unique_ptr<::archive, int (*)(::archive*)> handle_;
};

}  // namespace interpol
