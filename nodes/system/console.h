#pragma once

#include <chrono>
#include <string>

#include "support/text.h"

namespace interpol {

/// To standard output. Throws `EnvironmentError` if it is closed or full.
void print(std::string_view text);

/// To standard error, where a failure to write is no reason to stop.
void tell(std::string_view line);
void tell_notes(const Notes& notes);

/// Says what is being waited for, once that has taken a few seconds, and then every minute.
class Wait {
 public:
  explicit Wait(std::string what) : what_(std::move(what)) {}
  void go_on();

 private:
  std::string what_;
  std::chrono::steady_clock::time_point next_word_ =
      std::chrono::steady_clock::now() + std::chrono::seconds(3);
};

/// A bar on standard error, if that is a terminal. It is wiped when this ends.
class Progress {
 public:
  explicit Progress(std::string unit);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  bool is_visible() const { return is_visible_; }
  void show(size_t done, size_t total);

 private:
  std::string unit_;
  bool is_visible_;
  std::chrono::steady_clock::time_point next_redraw_;
};

/// For work that is not done yet, and whose size is only estimated.
inline unsigned percent_so_far(uint64_t done, uint64_t all) {
  return static_cast<unsigned>(std::min<uint64_t>(99, done / (all / 100 + 1)));
}

/// Says on standard error how far some work has got. On a terminal it redraws one line, which is
/// wiped when this ends. Elsewhere it adds a line that starts with "progress: " for each change.
class StatusLine {
 public:
  StatusLine() = default;
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine();

  void show(const std::string& text);

 private:
  std::string shown_;
};

}  // namespace interpol
