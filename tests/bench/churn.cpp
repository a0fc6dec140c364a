#include "bench/runs.h"
#include "bench/sections.h"
#include "helpers/events.h"

namespace interpol::bench {
namespace {

constexpr size_t kSeat = 3;
constexpr size_t kLeaves = 40;
constexpr size_t kArrives = 44;

struct Joining {
  double received_bytes;
  double state_bytes;
  double peak_bytes;
  double settled_peak_bytes;
  double block_ms;
  double quiet_block_ms;
};

Joining join_once(int latency_ms) {
  const test::Folder folder;
  const Json result =
      run_scenario(fmt::format(R"("nodes": 16, "data_blocks": 12, "network": {{"latency_ms": {}}},
          "ledger": {{"store": "table", "transactions":
              {{"synthetic": {{"accounts": 3000000, "blocks": 200, "per_block": 200}}}}}},
          "churn": [{{"nodes": [{}], "leave_round": {}, "return_round": {}, "newcomer": true}}])",
                               latency_ms, kSeat, kLeaves, kArrives),
                   {"--threads", "1", "--out", folder / "run"});
  const Path log = folder / "run/logs/node-0.jsonl";
  const std::vector<Json> ends = test::events_in(log, "finished");
  const auto block_ms = [&](size_t from, size_t to) {
    return (ends.at(to)["ns"].get<double>() - ends.at(from)["ns"].get<double>()) / 1e6 /
           static_cast<double>(to - from);
  };
  const std::vector<Json> returns = test::events_in(log, "readmitted");
  if (returns.empty()) fail("the newcomer never became a member");
  const Json& nodes = result["nodes"];
  return {nodes[kSeat]["lives"][1]["join_bytes"],
          12 * nodes[0]["storage_bytes"]["block"].get<double>(),
          nodes[kSeat]["peak_rss_bytes"],
          nodes[0]["peak_rss_bytes"],
          block_ms(kArrives - 1, returns.back()["round"]),
          block_ms(5, kLeaves - 1)};
}

void compare(const std::string& work, std::vector<Joining> runs, double Joining::* ours,
             double Joining::* theirs, double unit, const char* name) {
  const auto ratio = [&](const Joining& run) { return run.*ours / run.*theirs; };
  std::ranges::sort(runs, {}, ratio);
  const Joining& median = runs[runs.size() / 2];
  print_row(
      work, fmt::format("{:.2f}×", ratio(median)),
      fmt::format("{:.1f} against {:.1f} {}", median.*ours / unit, median.*theirs / unit, name));
}

}  // namespace

void newcomer() {
  const std::vector<Joining> far{join_once(25), join_once(25), join_once(25)};
  compare(
      "A newcomer among 3 million accounts, n = 16, K = 12: what it receives, against the state",
      far, &Joining::received_bytes, &Joining::state_bytes, 1 << 20, "MiB");
  compare("Its peak memory, against a settled node's", far, &Joining::peak_bytes,
          &Joining::settled_peak_bytes, 1 << 20, "MiB");
  compare("A block of 200 payments until it is a member, against one before, at 25 ms of latency",
          far, &Joining::block_ms, &Joining::quiet_block_ms, 1, "ms");
  compare("The same with no latency", {join_once(0), join_once(0), join_once(0)},
          &Joining::block_ms, &Joining::quiet_block_ms, 1, "ms");
}

}  // namespace interpol::bench
