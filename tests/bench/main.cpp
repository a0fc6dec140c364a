#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "bench/contest.h"
#include "bench/sections.h"
#include "field/kernels/kernels.h"
#include "support/parallel.h"
#include "support/text.h"

namespace interpol::bench {

void print_row(const std::string& work, const std::string& measured, const std::string& detail) {
  fmt::print("| {} | **{}** | {} |\n", work, measured, detail);
  std::fflush(stdout);
}

namespace {

const std::vector<std::pair<std::string, void (*)()>> kSections{
    {"peers", against_peers},
    {"small", against_blas},
    {"calibration", calibrated_times},
    {"stream", against_memory},
    {"keys", keys_and_threads},
    {"check", checking},
    {"overhead", cluster_overhead},
    {"round", small_round},
    {"speedup", cluster_speedup},
    {"evictions", after_evictions},
    {"memory", node_memory},
    {"processes", many_processes},
    {"simulator", simulator_scale},
    {"fidelity", simulator_fidelity},
    {"relay", relaying_simulated},
    {"relay-growth", relaying_growth},
    {"relay-processes", relaying_processes},
    {"ledger", ledger_costs},
    {"ledger-scale", ledger_scale},
    {"standing", standing_cluster},
    {"evm", mainnet_size},
    {"roots", state_roots},
    {"live", live_blocks},
    {"live-memory", live_memory},
    {"churn", newcomer},
    {"withheld", withheld_shards},
    {"disk", disk_writes},
    {"opening", large_opening},
    {"million", million_queries},
    {"workers", many_workers}};

std::string cpu_fact(const std::string& name) {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with(name + "\t")) return line.substr(line.find(':') + 2);
  }
  return "unknown";
}

// A virtual machine may give only the brand.
std::string cpu_name() {
  return fmt::format("{} (family {}, model {})", cpu_fact("model name"), cpu_fact("cpu family"),
                     cpu_fact("model"));
}

void run(const std::vector<std::string>& wanted) {
  std::vector<std::string> names(kSections.size());
  std::ranges::transform(kSections, names.begin(),
                         [](const auto& section) { return section.first; });
  for (const std::string& name : wanted) {
    if (std::ranges::count(names, name) == 0)
      refuse("unknown section {}; {}", quote(name), suggest(name, names));
  }
  fmt::print(
      "{}, {} cores, kernel {}, NTL {}, FLINT {}\n\n| Work | Measured | Detail "
      "|\n|---|---|---|\n",
      cpu_name(), available_cores(), default_backend().name, ntl_version_text(),
      flint_version_text());
  for (const auto& [name, section] : kSections) {
    if (wanted.empty() || std::ranges::count(wanted, name) > 0) section();
  }
}

}  // namespace
}  // namespace interpol::bench

int main(int argc, char** argv) try {
  interpol::bench::run({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
