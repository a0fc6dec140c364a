#include "nodes/system/console.h"

#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <utility>

#include <sys/ioctl.h>
#include <cstdlib>
#include "formats/io/files.h"

namespace interpol {
namespace {

constexpr const char* kWipeLine = "\r\033[K";

bool can_redraw() {
  const char* terminal = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) != 0 && terminal != nullptr &&
         std::string_view(terminal) != "dumb";
}

size_t terminal_width() {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string in_rough_time(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", std::ceil(seconds));
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    fail("cannot write to standard output: {}", last_system_error());
}

void tell(std::string_view line) {
  std::fputs(fmt::format("{}{}\n", can_redraw() ? kWipeLine : "", readable(line)).c_str(), stderr);
}

void tell_notes(const Notes& notes) {
  for (const std::string& note : notes) tell("note: " + one_line(note));
}

void Wait::go_on() {
  const auto now = std::chrono::steady_clock::now();
  if (now < next_word_) return;
  next_word_ = now + std::chrono::minutes(1);
  tell(fmt::format("Waiting for {}.", what_));
}

Progress::Progress(std::string unit, std::string title)
    : unit_(std::move(unit)), title_(std::move(title)), is_visible_(can_redraw()) {}

Progress::~Progress() {
  if (is_visible_) std::fputs(kWipeLine, stderr);
}

void Progress::show(double done, size_t total) {
  constexpr size_t kWidestBar = 30;
  if (!is_visible_) return;
  const std::scoped_lock lock(mutex_);
  const auto now = std::chrono::steady_clock::now();
  if (!first_seen_ && done > 0) first_seen_ = {now, done};
  if (now < next_redraw_) return;
  next_redraw_ = now + std::chrono::milliseconds(100);
  const double part = std::min(1.0, done / static_cast<double>(std::max<size_t>(1, total)));
  std::string count = unit_.empty()
                          ? fmt::format("{} {:.0f}%", title_, std::floor(100 * part))
                          : fmt::format("{} of {}", with_commas(static_cast<uint64_t>(done)),
                                        counted(total, unit_));
  if (first_seen_ && done > first_seen_->second) {
    const double spent = std::chrono::duration<double>(now - first_seen_->first).count();
    const double left = spent * (static_cast<double>(total) - done) / (done - first_seen_->second);
    if (spent >= 0.5) count += fmt::format(", {} left", in_rough_time(left));
  }
  // A line that wraps cannot be wiped.
  const size_t room = terminal_width() - 1;
  const size_t width = std::min(kWidestBar, room - std::min(room, count.size() + 3));
  const std::string bar(static_cast<size_t>(part * static_cast<double>(width)), '#');
  const std::string line = width == 0 ? count : fmt::format("[{:<{}}] {}", bar, width, count);
  std::fputs((kWipeLine + line.substr(0, room)).c_str(), stderr);
}

StatusLine::~StatusLine() {
  if (can_redraw()) std::fputs(kWipeLine, stderr);
}

void StatusLine::show(const std::string& text) {
  if (std::exchange(shown_, text) == text) return;
  if (!can_redraw()) return tell("progress: " + text);
  std::fputs((kWipeLine + text.substr(0, terminal_width() - 1)).c_str(), stderr);
}

}  // namespace interpol
