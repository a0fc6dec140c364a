#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace interpol {

/// While this lives, INT, TERM and HUP are noted instead of ending the process.
class InterruptionGuard {
 public:
  InterruptionGuard();
  InterruptionGuard(const InterruptionGuard&) = delete;
  InterruptionGuard& operator=(const InterruptionGuard&) = delete;
  ~InterruptionGuard();
};

/// The signal that a guard has noted, or 0.
int interruption();
/// Whether this process has gone on after being stopped, since the last call.
bool was_resumed();

std::string describe_signal(int signal);

/// A process of ours that outlives neither this object nor the thread that made it, however that
/// ends. It is suspended along with us by Ctrl-Z.
class Child {
 public:
  /// Runs `work` in a copy of this process, which must have no other threads, and exits with its
  /// result.
  explicit Child(const std::function<int()>& work);
  /// Runs this program again, with all its output going to the file `output` if one is named.
  static Child run_self(const std::vector<std::string>& arguments, const std::string& output = "");

  Child(Child&& other) noexcept;
  Child& operator=(Child&&) = delete;
  ~Child() { kill(); }

  /// Looks for news, waiting for the end if asked to.
  void update(bool wait = false);
  void kill();

  pid_t pid() const { return pid_; }
  bool has_ended() const { return exit_code_ || signal_ != 0; }
  bool is_stopped() const { return is_stopped_; }
  std::optional<int> exit_code() const { return exit_code_; }
  /// The signal that ended it, or 0.
  int signal() const { return signal_; }

 private:
  pid_t pid_;
  std::optional<int> exit_code_;
  int signal_ = 0;
  bool is_stopped_ = false;
};

}  // namespace interpol
