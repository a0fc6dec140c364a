#pragma once

#include <map>
#include "formats/io/files.h"

namespace interpol {

/// Makes sure that all runs of a sweep, whoever does them and whenever, read the same data.
class DataWatch {
 public:
  /// Digests are kept in `folder`, under each file's path from `base`.
  DataWatch(Path folder, Path base) : folder_(std::move(folder)), base_(std::move(base)) {}

  /// Throws `InputError`, naming the file, if it is not as the sweep first saw it. `path` may be a
  /// folder.
  void expect_unchanged(const Path& path);

 private:
  Path folder_;
  Path base_;
  /// Sizes and times of change, as they were when each was last read.
  std::map<Path, std::string> stamps_;
};

}  // namespace interpol
