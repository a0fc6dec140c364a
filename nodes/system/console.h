#pragma once

#include <chrono>
#include <mutex>
#include <optional>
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

/// A bar on standard error with the time that is left, if that is a terminal. The bar is wiped
/// when this ends. Any thread may move it.
class Progress {
 public:
  /// With no `unit`, it shows a percentage after `title`.
  explicit Progress(std::string unit, std::string title = "");
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  bool is_visible() const { return is_visible_; }
  /// `done` may have a fraction, for a unit that is under way.
  void show(double done, size_t total);
  void show(size_t done, size_t total) { show(static_cast<double>(done), total); }

 private:
  std::string unit_;
  std::string title_;
  bool is_visible_;
  std::mutex mutex_;
  std::chrono::steady_clock::time_point next_redraw_;
  /// When the work was first seen to have begun, and how much was done then. Setup and work that
  /// was resumed must not count towards the pace.
  std::optional<std::pair<std::chrono::steady_clock::time_point, double>> first_seen_;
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
