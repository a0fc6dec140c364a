#include <csignal>

#include "bench/contest.h"
#include "bench/runs.h"
#include "bench/sections.h"
#include "helpers/simulation.h"

namespace interpol::bench {
namespace {

constexpr double kGiB = 1 << 30;
constexpr Round kRounds = 10;

// A sixth of the nodes lie, and a sixth are silent.
std::string crowd(size_t nodes, const char* protocol) {
  return fmt::format(
      R"({{{}, "protocol": "{}", "network": {{"latency_ms": 25}}, "adversaries": [
            {{"nodes": {{"count": {}}}, "behavior": "corrupt"}},
            {{"nodes": {{"count": {}}}, "behavior": "silent"}}]}})",
      polynomial_job(26, nodes, kRounds, 1), protocol, divide_up(nodes, 6), divide_up(nodes, 6));
}

// Runs the whole command, which also writes the logs, the result and the report.
test::Outcome run_whole(const std::string& scenario, const test::Words& options) {
  const test::Folder folder;
  const test::Words command{"run", folder.write("scenario.json", scenario), "--out",
                            folder / "run"};
  test::Outcome outcome = test::interpol(test::operator+(command, options));
  if (outcome.code != 0) fail("{} gave exit {}: {}", scenario, outcome.code, outcome.err);
  return outcome;
}

test::Outcome simulate_whole(size_t nodes, const char* protocol) {
  return run_whole(crowd(nodes, protocol), {"--engine", "sim"});
}

// Returns when the last honest node had finished that round.
double end_ms(const std::vector<NodeRecord>& records, const NodeList& honest, Round round) {
  Time last{};
  for (const NodeId node : honest)
    last = std::max(last, records[node].rounds[round].finished.value());
  return to_milliseconds(last);
}

void measure_nodes(size_t nodes) {
  const Plan plan = test::plan_of(crowd(nodes, "relay"));
  const NodeList honest = plan.scenario.honest_nodes();
  std::vector<std::array<size_t, kRounds + 1>> sent(nodes);
  EngineOptions options;
  options.on_packet = [&](NodeId from, NodeId, const Bytes& packet) {
    ++sent[from].at(peek(packet).round);
  };
  const std::vector<NodeRecord> records = simulate(plan, options);
  std::array<size_t, kRounds + 1> most_sent{};
  uint64_t messages = 0;
  for (const NodeId node : honest) {
    std::ranges::transform(most_sent, sent[node], most_sent.begin(), std::ranges::max);
    messages = std::max(messages, records[node].total().messages_sent);
  }
  print_row(
      "The busiest honest node's messages for a round of that run",
      fmt::format("{:.0f}", static_cast<double>(messages) / kRounds),
      fmt::format("all that it sent, over ten; the most in any one round is {} in round 0, {} "
                  "in round 1 and {} in round 9",
                  most_sent[0], most_sent[1], most_sent[kRounds - 1]));
  const double work = highest_cost(records, honest).work;
  const auto alone = static_cast<double>(records[honest.front()].total().solo_multiplications);
  print_row("The busiest honest node's multiplications against doing it all alone",
            fmt::format("1/{:.0f}", alone / work),
            fmt::format("{:.2f} against {:.0f} million", work / 1e6, alone / 1e6));

  const Plan quiet = test::plan_of(crowd(nodes, "relay"), {"adversaries=[]", "inputs.random=3"});
  const double quiet_ms = end_ms(simulate(quiet), all_nodes(nodes), 2) / 3;
  const double known_ms = (end_ms(records, honest, kRounds - 1) - end_ms(records, honest, 4)) / 5;
  print_row(
      "A round's virtual time once the cheaters are known, against a quiet run's",
      fmt::format("{:.2f}×", known_ms / quiet_ms),
      fmt::format("{:.0f} ms in rounds 5 to 9, against {:.0f}; round 0 ends after {:.0f} ms, "
                  "and round 4 after {:.0f}",
                  known_ms, quiet_ms, end_ms(records, honest, 0), end_ms(records, honest, 4)));
}

double wall_seconds(size_t nodes, const char* protocol) {
  const std::string scenario = fmt::format(
      R"({{{}, "protocol": "{}", "adversaries": [{{"nodes": "0-49", "behavior": "corrupt"}}],
           "expect": {{"evicted": "0-49"}}}})",
      polynomial_job(20, nodes, kRounds, 1), protocol);
  const auto start = std::chrono::steady_clock::now();
  run_whole(scenario, {});
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

// The same job under `evict` takes far longer, so that run is stopped at twice the relayed one's
// CPU.
void relaying_simulated() {
  const test::Outcome relayed = simulate_whole(10'000, "relay");
  const test::Folder folder;
  const test::Outcome direct =
      test::shell(R"(ulimit -c 0 -t "$2" && exec "$0" run "$1" --engine sim)",
                  {folder.write("scenario.json", crowd(1000, "evict")),
                   fmt::format("{:.0f}", 2 * relayed.cpu_seconds)});
  const bool was_stopped = direct.code == 128 + SIGKILL || direct.code == 128 + SIGXCPU;
  if (direct.code != 0 && !was_stopped) fail("evict gave exit {}: {}", direct.code, direct.err);
  print_row(
      "Simulating 10,000 relaying nodes, a third lying or silent, k = 2^26, ten rounds: CPU "
      "against "
      "1,000 under `evict`",
      fmt::format("{}{:.2f}×", was_stopped ? "under " : "",
                  relayed.cpu_seconds / direct.cpu_seconds),
      fmt::format("{:.0f} s and {:.1f} GiB; `evict` {} {:.0f} s", relayed.cpu_seconds,
                  relayed.peak_bytes / kGiB, was_stopped ? "was stopped after" : "took",
                  direct.cpu_seconds));
  measure_nodes(10'000);
}

void relaying_growth() {
  const test::Outcome small = simulate_whole(10'000, "relay");
  const test::Outcome large = simulate_whole(100'000, "relay");
  print_row("The simulator's CPU and memory for that run on 100,000 nodes, against 10,000",
            fmt::format("{:.1f}× and {:.1f}×", large.cpu_seconds / small.cpu_seconds,
                        large.peak_bytes / small.peak_bytes),
            fmt::format("{:.0f} against {:.0f} s, and {:.1f} against {:.1f} GiB", large.cpu_seconds,
                        small.cpu_seconds, large.peak_bytes / kGiB, small.peak_bytes / kGiB));
}

void relaying_processes() {
  constexpr size_t kManyRounds = 30;
  const auto node_ms = [](const char* protocol) {
    return [=] {
      const Json result = run_scenario(polynomial_job(22, 128, kManyRounds, 1) +
                                       fmt::format(R"(, "protocol": "{}")", protocol));
      return 1e3 * honest_mean(result, "/cpu_seconds/rounds") / kManyRounds;
    };
  };
  const std::vector<double> each_ms = medians_of(3, {node_ms("relay"), node_ms("evict")});
  print_row("A node's CPU for a round on 128 processes, k = 2^22: `relay` against `evict`",
            fmt::format("{:.2f}×", each_ms[0] / each_ms[1]),
            fmt::format("{:.2f} against {:.2f} ms", each_ms[0], each_ms[1]));
  const double relayed = wall_seconds(512, "relay");
  const double direct = wall_seconds(256, "evict");
  print_row(
      "Wall time of 512 relaying processes with 50 liars, k = 2^20, ten rounds, against 256 under "
      "`evict`",
      fmt::format("{:.2f}×", relayed / direct),
      fmt::format("{:.0f} against {:.0f} s", relayed, direct));
}

}  // namespace interpol::bench
