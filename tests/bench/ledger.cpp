#include <sstream>

#include "bench/runs.h"
#include "bench/sections.h"
#include "support/text.h"

namespace interpol::bench {
namespace {

constexpr double kMiB = 1 << 20;

std::string ledger(const std::string& store, size_t accounts, size_t blocks, size_t nodes) {
  return fmt::format(
      R"("ledger": {{"store": "{}", "rules": "ethereum", "transactions": {{"synthetic": {{"accounts": {}, "blocks": {}, "per_block": 150}}}}}}, "nodes": {})",
      store, accounts, blocks, nodes);
}

Json run_ledger(const std::string& keys, const test::Words& options = {}) {
  return run_scenario(keys, test::operator+({"--threads", "1"}, options));
}

double cost(const Json& result, const char* figure) { return result["ledger"]["costs"][figure]; }

// A machine's speed drifts, so each run is held against the full node that it measured itself.
double cpu_ratio(const Json& result) {
  return cost(result, "node_cpu_ms_per_block") / cost(result, "full_node_cpu_ms_per_block");
}

void print_storage(const std::string& work, const Json& result) {
  print_row(work,
            fmt::format("1/{:.1f}", cost(result, "full_node_storage_bytes") /
                                        cost(result, "node_storage_bytes")),
            fmt::format("{:.1f} MiB at most, against {:.0f} MiB",
                        cost(result, "node_storage_bytes") / kMiB,
                        cost(result, "full_node_storage_bytes") / kMiB));
}

// Node 0's CPU for a block, from its first report after round `first` to its last.
double late_block_ms(const Path& run, size_t first) {
  std::vector<std::pair<size_t, double>> reports;
  size_t finished = 0;
  std::istringstream log(test::content_of(run / "logs/node-0.jsonl"));
  for (std::string line; std::getline(log, line);) {
    const Json event = Json::parse(line);
    finished += event["event"] == "finished" ? 1 : 0;
    if (event["event"] == "usage" && finished >= first)
      reports.emplace_back(finished, event["round_seconds"]);
  }
  return 1e3 * (reports.back().second - reports.front().second) /
         static_cast<double>(reports.back().first - reports.front().first);
}

}  // namespace

void ledger_costs() {
  constexpr size_t kAccounts = 3'000'000;
  const test::Folder folder;
  const Json table = run_ledger(ledger("table", kAccounts, 80, 16), {"--out", folder / "whole"});
  print_row(
      "Table of 3 million accounts, n = 16, K = 12: a node's CPU against a full node's",
      fmt::format("{:.2f}×", cpu_ratio(table)),
      fmt::format("{:.1f} ms against {:.1f} ms for a signed block of 150; a node sends {:.0f} KiB",
                  cost(table, "node_cpu_ms_per_block"), cost(table, "full_node_cpu_ms_per_block"),
                  cost(table, "node_bytes_sent_per_block") / 1024));
  print_storage("Its storage against the full node's", table);
  print_row("Its memory beyond that", fmt::format("{:.0f} MiB", spare_mebibytes(table)),
            "the most of any node");
  run_ledger(ledger("table", kAccounts, 80, 16) +
                 R"(, "adversaries": [{"nodes": [1, 5], "behavior": "corrupt", "from_block": 2},
      {"nodes": [7, 8], "behavior": "crash", "from_block": 2}])",
             {"--out", folder / "repaired"});
  const double whole = late_block_ms(folder / "whole", 40);
  const double repaired = late_block_ms(folder / "repaired", 40);
  print_row("CPU for a block once four lost shards are rebuilt, against none lost",
            fmt::format("{:.2f}×", repaired / whole),
            fmt::format("{:.1f} ms against {:.1f} ms", repaired, whole));
}

void ledger_scale() {
  const Json small = run_ledger(ledger("table", 100'000, 40, 16));
  const Json large = run_ledger(ledger("table", 10'000'000, 40, 16));
  print_row(
      "CPU for a block at 10 million accounts against 100,000",
      fmt::format("{:.2f}×",
                  cost(large, "node_cpu_ms_per_block") / cost(small, "node_cpu_ms_per_block")),
      fmt::format("{:.2f} and {:.2f} times a full node's", cpu_ratio(large), cpu_ratio(small)));
  print_storage("Storage at n = 150, K = 100 against a full node's",
                run_ledger(ledger("table", 3'000'000, 3, 150) + R"(, "data_blocks": 100)"));
  const Json history = run_ledger(ledger("history", 100'000, 10, 16));
  print_row("History of 100,000 accounts, n = 16: a node's CPU against a full node's",
            fmt::format("{:.1f}×", cpu_ratio(history)),
            fmt::format("{:.0f} ms a block", cost(history, "node_cpu_ms_per_block")));
}

}  // namespace interpol::bench
