#pragma once

#include <fmt/format.h>
#include <cmath>
#include "support/text.h"
#include "workload/output.h"

namespace interpol {

/// What a part of a summary is about. A page may show them in another order.
enum class Topic : uint8_t { kJob, kEvents, kResults, kCosts, kPromises };

/// A page shows the second kind in red.
enum class Tone : uint8_t { kPlain, kFailure };

struct Toned {
  std::string text;
  Tone tone = Tone::kPlain;
};

struct SummaryLine {
  /// Empty if it goes on from the line before.
  std::string label;
  std::string text;
  Topic topic;
  Tone tone;
};

using Summary = std::vector<SummaryLine>;

/// A summary that is being written.
class Sheet {
 public:
  void turn_to(Topic topic) { topic_ = topic; }
  void add(std::string_view label, const std::string& line, Tone tone = Tone::kPlain) {
    lines_.push_back({one_line(label), one_line(line), topic_, tone});
  }

  /// Adds the first few of `count` lines. `line` gives each one, as text or as a `Toned`.
  template <class Line>
  void add_some(std::string_view label, size_t count, const Line& line) {
    const size_t shown = count > kMostLines ? kMostLines - 3 : count;
    for (size_t i = 0; i < shown; ++i) {
      const Toned toned{line(i)};
      add(i == 0 ? label : "", toned.text, toned.tone);
    }
    if (shown < count)
      add("", fmt::format("and {} more in result.json", with_commas(count - shown)));
  }

  const Summary& lines() const { return lines_; }

 private:
  static constexpr size_t kMostLines = 8;

  Summary lines_;
  Topic topic_ = Topic::kJob;
};

inline std::string in_bytes(uint64_t bytes) {
  if (bytes < 1024) return counted(bytes, "byte");
  auto size = static_cast<double>(bytes) / 1024;
  for (const char* unit : {"KiB", "MiB"}) {
    if (size < 1024) return fmt::format("{:.1f} {}", size, unit);
    size /= 1024;
  }
  return fmt::format("{:.1f} GiB", size);
}

/// To three significant digits, or to a whole millisecond.
inline std::string in_milliseconds(double milliseconds) {
  return (milliseconds < 999.5 ? fmt::format("{:.3g}", std::round(1e4 * milliseconds) / 1e4)
                               : with_commas(static_cast<uint64_t>(std::llround(milliseconds)))) +
         " ms";
}

inline std::string ratio_of(double part, double whole) {
  if (whole == 0) return part == 0 ? "the same as" : "more than";
  const double ratio = part / whole;
  return ratio < 1.5   ? fmt::format("{:.3g}% of", 100 * ratio)
         : ratio < 999 ? fmt::format("{:.3g} times", ratio)
                       : with_commas(static_cast<uint64_t>(ratio)) + " times";
}

inline std::string shown_output(const Output& output) {
  constexpr size_t kLongest = 80;
  if (output.empty()) return "(not agreed by all honest nodes)";
  const std::string text = output.text();
  const size_t cut = text.find(',', kLongest);
  return cut == std::string::npos ? text : text.substr(0, cut) + ",...";
}

}  // namespace interpol
