#include <sstream>
#include <thread>

#include "bench/contest.h"
#include "bench/runs.h"
#include "bench/sections.h"

namespace interpol::bench {
namespace {

constexpr double kMiB = 1 << 20;
// NTL would take minutes at these sizes, so the first output is compared with our own evaluation
// instead.
const std::string kNoReferee = R"(, "referee": false)";

struct CpuTimes {
  double alone;
  /// The same evaluation while a second core does another, as in a cluster on one machine.
  double crowded;
  double node;
};

double crowded_seconds(const Evaluation& evaluation) {
  const std::jthread neighbour([other = evaluation](const std::stop_token& stop) mutable {
    other.function.coefficients =
        make_memory_source(Matrix(*other.function.coefficients->in_memory()));
    while (!stop.stop_requested()) evaluate(other.function, other.inputs);
  });
  constexpr int kRepeats = 5;
  race({evaluation.contender()});
  const auto start = std::chrono::steady_clock::now();
  for (int i = 0; i < kRepeats; ++i) evaluate(evaluation.function, evaluation.inputs);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / kRepeats;
}

// For one round; the best of three runs, as for the evaluation that it is compared with.
CpuTimes cpu_times(int log_size, size_t nodes, size_t rounds, size_t batch) {
  const Evaluation alone("goldilocks", size_t{1} << log_size, batch);
  CpuTimes times{race({alone.contender()}).front(), crowded_seconds(alone), 1e9};
  for (int attempt = 0; attempt < 3; ++attempt) {
    const Json result = run_scenario(polynomial_job(log_size, nodes, rounds, batch) + kNoReferee,
                                     {"--threads", "1"});
    if (result["outputs"][0] != format_elements(alone.values.row(0)))
      fail("the cluster gave a different result");
    times.node = std::min(times.node,
                          honest_mean(result, "/cpu_seconds/rounds") / static_cast<double>(rounds));
  }
  return times;
}

std::string in_milliseconds(const CpuTimes& times) {
  return fmt::format("{:.2f} ms a round for a node; {:.1f} ms alone, or {:.1f} beside a busy core",
                     times.node * 1e3, times.alone * 1e3, times.crowded * 1e3);
}

// The mean time between outputs in the second half of a run, when any evictions are long over.
double late_round_seconds(const std::string& keys, size_t rounds) {
  const test::Folder folder;
  run_scenario(keys, {"--out", folder / "run"});
  std::vector<double> finished;
  std::istringstream log(test::content_of(folder / "run/logs/node-0.jsonl"));
  for (std::string line; std::getline(log, line);) {
    if (const Json event = Json::parse(line); event["event"] == "finished")
      finished.push_back(event["ns"].get<double>() / 1e9);
  }
  const size_t half = rounds / 2;
  return (finished.back() - finished[rounds - 1 - half]) / static_cast<double>(half);
}

}  // namespace

void cluster_overhead() {
  CpuTimes times = cpu_times(24, 1, 200, 1);
  print_row("CPU of a one-node run against the kernel, k = 2^24",
            fmt::format("{:.2f}×", times.node / times.alone), in_milliseconds(times));
  for (const size_t batch : {1, 16}) {
    times = cpu_times(24, 8, batch == 1 ? 300 : 40, batch);
    print_row(
        fmt::format("CPU of 8 processes against one evaluation, k = 2^24, batch of {}", batch),
        fmt::format("{:.2f}×", 8 * times.node / times.alone), in_milliseconds(times));
  }
}

void cluster_speedup() {
  const CpuTimes times = cpu_times(26, 64, 20, 16);
  print_row("CPU of evaluating alone against one node of 64, k = 2^26, batch of 16",
            fmt::format("{:.1f}×", times.alone / times.node), in_milliseconds(times));
}

void after_evictions() {
  constexpr size_t kRounds = 300;
  double evicted = 1e9;
  double fresh = 1e9;
  for (int attempt = 0; attempt < 3; ++attempt) {
    evicted = std::min(
        evicted, late_round_seconds(
                     polynomial_job(24, 16, kRounds, 1) + kNoReferee +
                         R"(, "adversaries": [{"nodes": [3, 7, 11, 15], "behavior": "corrupt"}])",
                     kRounds));
    fresh = std::min(fresh,
                     late_round_seconds(polynomial_job(24, 12, kRounds, 1) + kNoReferee, kRounds));
  }
  print_row("A round after 4 of 16 are evicted against a fresh 12, k = 2^24",
            fmt::format("{:.2f}×", evicted / fresh),
            fmt::format("{:.2f} ms against {:.2f} ms", evicted * 1e3, fresh * 1e3));
}

void node_memory() {
  for (const int log_size : {24, 28}) {
    const Json result = run_scenario(polynomial_job(log_size, 8, 10, 1) + kNoReferee);
    print_row(fmt::format("A node's memory beyond its block and keys, 8 nodes, k = 2^{}", log_size),
              fmt::format("{:.1f} MiB", spare_mebibytes(result)),
              fmt::format("peak {:.0f} MiB in all", honest_mean(result, "/peak_rss_bytes") / kMiB));
  }
  const double few = honest_mean(run_scenario(polynomial_job(10, 4, 1000, 1)), "/peak_rss_bytes");
  const Json many = run_scenario(polynomial_job(10, 4, 100'000, 1));
  print_row(
      "A node's memory after 100,000 rounds against 1,000",
      fmt::format("{:.2f}×", honest_mean(many, "/peak_rss_bytes") / few),
      fmt::format("4 nodes, k = 2^10; {:.0f} µs a round", many["duration_ms"].get<double>() / 100));
}

void many_processes() {
  const auto start = std::chrono::steady_clock::now();
  const Json result = run_scenario(
      polynomial_job(20, 128, 10, 1) +
      R"(, "adversaries": [{"nodes": "10-21", "behavior": "corrupt", "from_round": 3}], "expect": {"evicted": "10-21"})");
  print_row(
      "128 processes, 12 liars, k = 2^20, ten rounds",
      fmt::format("{:.1f} s",
                  std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()),
      fmt::format("{:.1f} s of it in rounds", result["duration_ms"].get<double>() / 1e3));
}

}  // namespace interpol::bench
