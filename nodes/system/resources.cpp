#include "nodes/system/resources.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <ctime>
#include <fstream>

#include "formats/io/files.h"
#include "support/cgroups.h"
#include "support/error.h"

namespace interpol {

void reserve_descriptors(size_t nodes) {
  constexpr rlim_t kOwnFiles = 20;
  const rlim_t needed = nodes + kOwnFiles;
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_max < needed)
    fail(
        "each of {} nodes needs {} file descriptors, but the hard limit on open files is {}; raise "
        "it with ulimit -n {}",
        nodes, needed, limit.rlim_max, 2 * needed);
  // The rest is room for handshakes under way.
  limit.rlim_cur = std::max(limit.rlim_cur, std::min(limit.rlim_max, 2 * needed + 128));
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

void reserve_open_files(size_t files) {
  // More than nodes and clients take.
  constexpr rlim_t kOthers = 3 * 4096;
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = std::max(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, files + kOthers));
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

size_t spare_descriptors(size_t nodes) {
  constexpr rlim_t kWanted = 2048;
  const rlim_t taken = nodes + 32;
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = std::max(limit.rlim_cur, std::min(limit.rlim_max, taken + nodes + kWanted));
  ::setrlimit(RLIMIT_NOFILE, &limit);
  return std::min(kWanted, limit.rlim_cur - std::min(limit.rlim_cur, taken));
}

double memory_bytes() {
  static const std::optional<double> allowed = read_group_limits().memory_bytes;
  const double physical =
      static_cast<double>(::sysconf(_SC_PHYS_PAGES)) * static_cast<double>(::sysconf(_SC_PAGESIZE));
  return std::min(physical, allowed.value_or(physical));
}

void expect_memory(double bytes) {
  constexpr double kGiB = 1 << 30;
  if (const double available = memory_bytes(); bytes > available)
    fail("this needs about {:.1f} GiB of memory, and this machine has {:.1f}", bytes / kGiB,
         available / kGiB);
}

void take_turns_on_cores() {
  const sched_param no_priority{};
  ::sched_setscheduler(0, SCHED_BATCH, &no_priority);
}

std::chrono::nanoseconds time_stalled() {
  // Time on a core, time waiting for one, and the number of turns.
  static thread_local const Descriptor file(
      ::open("/proc/thread-self/schedstat", O_RDONLY | O_CLOEXEC));
  std::array<char, 80> text{};
  int64_t stalled = 0;
  if (::pread(file.get(), text.data(), text.size(), 0) <= 0) return {};
  if (const char* space = std::ranges::find(text, ' '); space != text.end())
    std::from_chars(space + 1, text.end(), stalled);
  return std::chrono::nanoseconds(stalled);
}

double cpu_seconds(clockid_t clock) {
  timespec time{};
  ::clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

// getrusage would report the launcher's peak too, since that figure survives exec.
uint64_t peak_rss_bytes() {
  std::ifstream status("/proc/self/status");
  uint64_t kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> kibibytes) break;
  }
  return kibibytes << 10;
}

}  // namespace interpol
