#pragma once

#include "nodes/scenario/work.h"

namespace interpol {

/// What had to be parsed or sealed, on disk in forms from which a node can read only what it needs.
/// Any process may open it, with `WorkSpec::open`. The folder is removed when this ends.
class Stash {
 public:
  Stash(const WorkData& data, Path folder) : Stash(std::move(folder)) { data.stash(folder_); }
  Stash(const Stash&) = delete;
  Stash& operator=(const Stash&) = delete;
  ~Stash() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  const Path& folder() const { return folder_; }

 private:
  // Once this has run, the destructor does too, even if writing fails.
  explicit Stash(Path folder) : folder_(std::move(folder)) {
    make_folders(folder_);
    // What it copies may be private.
    std::filesystem::permissions(folder_, std::filesystem::perms::owner_all);
  }

  Path folder_;
};

}  // namespace interpol
