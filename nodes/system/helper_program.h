#pragma once

#include "formats/io/files.h"
#include "nodes/system/process.h"
#include "support/text.h"

namespace interpol {

/// A scenario can come from anyone, so it starts no program until the user has said that it may.
inline bool are_programs_allowed = false;

/// Somebody's program, which answers each line with a line. Neither it nor anything that it starts
/// outlives this object or this process.
class HelperProgram {
 public:
  static constexpr int kSecondsToStart = 20;
  static constexpr int kSecondsToAnswer = 5;
  static constexpr int kSecondsToEnd = 2;

  HelperProgram(const std::vector<std::string>& command, const Path& folder);
  HelperProgram(const HelperProgram&) = delete;
  HelperProgram& operator=(const HelperProgram&) = delete;
  ~HelperProgram();

  /// Throws `InputError` if it dies, hangs or goes on for too long.
  std::string ask(const std::string& line);

 private:
  Descriptor to_it_;
  Descriptor from_it_;
  std::optional<Child> guardian_;
  std::string unread_;
  bool has_answered_ = false;
};

}  // namespace interpol
