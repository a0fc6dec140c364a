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

}  // namespace interpol
