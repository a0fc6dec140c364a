#pragma once

#include <chrono>
#include <functional>
#include "formats/io/files.h"
#include "nodes/system/process.h"
#include "support/text.h"

namespace interpol {

/// A scenario can come from anyone, so it starts no program until the user has said that it may.
inline bool are_programs_allowed = false;

/// How to start somebody's program.
struct ProgramCall {
  std::vector<std::string> command;
  Path folder;

  /// By the user, or because it only leads to an object in the Python that called us.
  bool is_allowed() const;
};

/// Somebody's program, which answers each request that it reads. Neither it nor anything that it
/// starts outlives this object or this process.
class HelperProgram {
 public:
  static constexpr int kSecondsToStart = 20;
  static constexpr int kSecondsToAnswer = 5;
  static constexpr int kSecondsToEnd = 2;

  explicit HelperProgram(const ProgramCall& call);
  HelperProgram(const HelperProgram&) = delete;
  HelperProgram& operator=(const HelperProgram&) = delete;
  ~HelperProgram();

  // Both throw `InputError` if it dies, hangs or goes on for too long.
  /// A line for a line.
  std::string ask(const std::string& line);
  /// Any bytes, each after a 64-bit length.
  std::string exchange(ByteSpan request, std::chrono::seconds patience);

 private:
  /// Writes `unsent`, and reads until `is_whole` says so of `unread_`. False if time ran out.
  bool converse(std::string_view unsent, std::chrono::seconds patience,
                const std::function<bool()>& is_whole);

  Descriptor to_it_;
  Descriptor from_it_;
  std::optional<Child> guardian_;
  std::string unread_;
  bool has_answered_ = false;
};

}  // namespace interpol
