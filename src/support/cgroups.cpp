#include "support/cgroups.h"

#include <algorithm>
#include <fstream>
#include "support/text.h"

namespace interpol {
namespace {

using Path = std::filesystem::path;

void tighten(std::optional<double>& limit, double value) {
  if (value > 0) limit = std::min(limit.value_or(value), value);
}

// "max" reads as zero.
double number_in(const Path& file) {
  double value = 0;
  std::ifstream(file) >> value;
  return value;
}

void read_group(const Path& folder, GroupLimits& limits) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"})
    tighten(limits.memory_bytes, number_in(folder / name));
  double quota = number_in(folder / "cpu.cfs_quota_us");
  double period = number_in(folder / "cpu.cfs_period_us");
  std::ifstream(folder / "cpu.max") >> quota >> period;
  if (period > 0) tighten(limits.cores, quota / period);
}

// A mount may show only the part of the hierarchy from `shown` down.
void read_mount(Path folder, const Path& shown, const Path& group, GroupLimits& limits) {
  read_group(folder, limits);
  for (const Path& step : group.lexically_relative(shown)) {
    if (step == "..") return;
    read_group(folder /= step, limits);
  }
}

}  // namespace

GroupLimits read_group_limits(const Path& root) {
  GroupLimits limits;
  std::ifstream mounts(root / "proc/self/mountinfo");
  for (std::string mount; std::getline(mounts, mount);) {
    const std::vector<std::string_view> words = split(mount, ' ');
    if (words.size() < 10 || !words[words.size() - 3].starts_with("cgroup")) continue;
    const bool is_unified = words[words.size() - 3] == "cgroup2";
    const std::vector<std::string_view> options = split(words.back(), ',');
    std::ifstream groups(root / "proc/self/cgroup");
    for (std::string group; std::getline(groups, group);) {
      const std::vector<std::string_view> parts = split(group, ':');
      if (parts.size() < 3) continue;
      if (is_unified ? parts[1].empty()
                     : std::ranges::count(options, split(parts[1], ',').front()) > 0)
        read_mount(root / Path(words[4]).relative_path(), words[3],
                   group.substr(parts[2].data() - group.data()), limits);
    }
  }
  return limits;
}

}  // namespace interpol
