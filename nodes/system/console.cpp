#include "nodes/system/console.h"

#include <unistd.h>

#include <cstdio>

#include "formats/io/files.h"

namespace interpol {
namespace {

constexpr const char* kWipeLine = "\r\033[K";

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    fail("cannot write to standard output: {}", last_system_error());
}

void tell(std::string_view line) {
  std::fputs(fmt::format("{}{}\n", ::isatty(STDERR_FILENO) != 0 ? kWipeLine : "", line).c_str(),
             stderr);
}

void tell_notes(const Notes& notes) {
  for (const std::string& note : notes) tell("note: " + note);
}

Progress::Progress(std::string unit)
    : unit_(std::move(unit)), is_visible_(::isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (is_visible_) std::fputs(kWipeLine, stderr);
}

void Progress::show(size_t done, size_t total) {
  constexpr size_t kWidth = 30;
  const auto now = std::chrono::steady_clock::now();
  if (!is_visible_ || now < next_redraw_) return;
  next_redraw_ = now + std::chrono::milliseconds(100);
  const std::string bar(kWidth * done / std::max<size_t>(1, total), '#');
  std::fputs(fmt::format("{}[{:<{}}] {} of {}", kWipeLine, bar, kWidth, with_commas(done),
                         counted(total, unit_))
                 .c_str(),
             stderr);
}

}  // namespace interpol
