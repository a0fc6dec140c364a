#pragma once

#include <filesystem>
#include <optional>

namespace interpol {

/// The tightest of what this process's control group and all those above it allow, in either
/// version.
struct GroupLimits {
  std::optional<double> memory_bytes;
  std::optional<double> cores;
};

/// `root` is where /proc and /sys are.
GroupLimits read_group_limits(const std::filesystem::path& root = "/");

}  // namespace interpol
