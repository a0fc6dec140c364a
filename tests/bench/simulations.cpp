#include "bench/contest.h"
#include "bench/runs.h"
#include "bench/sections.h"

namespace interpol::bench {
namespace {

struct Effort {
  double seconds;
  double messages;
};

Effort simulate_with_liars(size_t nodes) {
  const test::Folder folder;
  const std::string liars = fmt::format("\"0-{}\"", nodes / 10 - 1);
  const std::string scenario = folder.write(
      "scenario.json",
      fmt::format(
          R"({{{}, "adversaries": [{{"nodes": {}, "behavior": "corrupt"}}], "expect": {{"evicted": {}}}}})",
          polynomial_job(20, nodes, 10, 1), liars, liars));
  const auto start = std::chrono::steady_clock::now();
  const test::Outcome outcome =
      test::shell(R"(ulimit -v 4194304 && exec "$0" run "$1" --engine sim --json)", {scenario});
  Effort effort{std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(), 0};
  if (outcome.code != 0) fail("the simulation gave exit {}: {}", outcome.code, outcome.err);
  const Json result = outcome.json();
  for (const Json& node : result["nodes"]) effort.messages += node["messages_sent"].get<double>();
  return effort;
}

}  // namespace

void simulator_scale() {
  const Effort small = simulate_with_liars(100);
  const Effort large = simulate_with_liars(1000);
  print_row("Simulating 1,000 nodes, 100 liars, k = 2^20, ten rounds, within 4 GiB",
            fmt::format("{:.1f} s", large.seconds),
            fmt::format("{:.1f} million messages", large.messages / 1e6));
  print_row(
      "Its whole time for each message against that at 100 nodes",
      fmt::format("{:.2f}×", large.seconds / large.messages / (small.seconds / small.messages)),
      fmt::format("{:.1f} µs against {:.1f} µs", 1e6 * large.seconds / large.messages,
                  1e6 * small.seconds / small.messages));
}

void simulator_fidelity() {
  for (const int latency_ms : {10, 50}) {
    const std::string keys =
        polynomial_job(20, 8, 40, 1) +
        fmt::format(
            R"(, "network": {{"latency_ms": {}}}, "adversaries": [{{"nodes": [2], "behavior": "corrupt", "from_round": 5}}])",
            latency_ms);
    const Json real = run_scenario(keys);
    const Json simulated = run_scenario(keys, {"--engine", "sim"});
    const double real_ms = real["duration_ms"];
    const double simulated_ms = simulated["duration_ms"];
    print_row(fmt::format("Simulated round time against real, {} ms latency, 8 nodes", latency_ms),
              fmt::format("{:+.1f}%", 100 * (simulated_ms / real_ms - 1)),
              fmt::format("{:.2f} ms against {:.2f} ms", simulated_ms / 40, real_ms / 40));
    print_row(
        "Simulated bytes against real, in that run",
        fmt::format(
            "{:+.1f}%",
            100 * (honest_mean(simulated, "/bytes_sent") / honest_mean(real, "/bytes_sent") - 1)),
        fmt::format("{:.0f} bytes a node", honest_mean(real, "/bytes_sent")));
  }
}

void calibrated_times() {
  const std::string cost = test::interpol({"calibrate"}).json()["cost"].dump();
  const auto ledger = [](const char* store, size_t blocks) {
    return fmt::format(
        R"("nodes": 8, "ledger": {{"store": "{}", "rules": "ethereum", "transactions": {{"synthetic": {{"accounts": 30000, "blocks": {}, "per_block": 100}}}}}})",
        store, blocks);
  };
  const auto polynomial = [](size_t rounds) {
    return polynomial_job(24, 8, rounds, 1) + R"(, "referee": false)";
  };
  for (
      const auto& [work, keys] : std::vector<std::pair<std::string, std::string>>{
          {"a polynomial, k = 2^24, 100 rounds", polynomial(100)},
          {"the same, 10 rounds", polynomial(10)},
          {"100 rounds with a liar under `recompute`",
           polynomial(100) +
               R"(, "protocol": "recompute", "adversaries": [{"nodes": 1, "behavior": "corrupt"}])"},
          {"a ledger's history, 30 blocks", ledger("history", 30)},
          {"the same, 5 blocks", ledger("history", 5)},
          {"a ledger's table, 30 blocks", ledger("table", 30)},
          {"the same, 5 blocks", ledger("table", 5)}}) {
    const auto real = [&keys = keys] {
      return 1e3 * honest_mean(run_scenario(keys, {"--threads", "1"}), "/cpu_seconds/rounds");
    };
    const double real_ms = medians_of(3, {real}).front();
    const double simulated_ms =
        run_scenario(keys + R"(, "cost": )" + cost, {"--engine", "sim"})["duration_ms"];
    print_row("Calibrated virtual time against a real node's CPU: " + work,
              fmt::format("{:+.0f}%", 100 * (simulated_ms / real_ms - 1)),
              fmt::format("{:.0f} ms against {:.0f} ms, with 8 nodes", simulated_ms, real_ms));
  }
}

}  // namespace interpol::bench
