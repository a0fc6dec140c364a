#include "bench/contest.h"
#include "bench/runs.h"
#include "bench/sections.h"
#include "helpers/shared_data.h"

namespace interpol::bench {
namespace {

constexpr size_t kRuns = 5;

std::vector<Json> run_block(const Path& folder, size_t padding) {
  const Json ledger{{"rules", "evm"},
                    {"transactions", folder / "block.json.gz"},
                    {"opening", {{"file", folder / "prestate.json.gz"}}},
                    {"block_hashes", folder / "block-hashes.json"},
                    {"padding", padding}};
  std::vector<Json> results(kRuns);
  for (Json& result : results)
    result = run_scenario(R"("nodes": 16, "ledger": )" + to_text(ledger), {"--threads", "1"});
  return results;
}

double median_of(const std::vector<Json>& results,
                 const std::function<double(const Json&)>& figure) {
  std::vector<double> values(results.size());
  std::ranges::transform(results, values.begin(), figure);
  return median(std::move(values));
}

}  // namespace

void real_block() {
  const Path folder = test::shared_data() / "ethereum/mainnet/19932703";
  if (!is_present(folder))
    return print_row("A mainnet block", "skipped", "there is no " + folder.string());
  const std::vector<Json> results = run_block(folder, 3'000'000);
  const auto compare = [&](const std::string& work, const char* ours, const char* theirs,
                           double unit, const char* name) {
    const auto cost = [](const char* key) {
      return [key](const Json& result) -> double { return result["ledger"]["costs"][key]; };
    };
    const double ratio = median_of(
        results, [&](const Json& result) { return cost(ours)(result) / cost(theirs)(result); });
    print_row(work, fmt::format("{:.2f}×", ratio),
              fmt::format("{:.1f} against {:.1f} {}", median_of(results, cost(ours)) / unit,
                          median_of(results, cost(theirs)) / unit, name));
  };
  compare(
      "Mainnet block 19,932,703 on 3 million entries, n = 16, K = 12: what a node keeps, against a "
      "full node",
      "node_storage_bytes", "full_node_storage_bytes", 1 << 20, "MiB");
  compare("Its CPU against the full node's", "node_cpu_ms_per_block", "full_node_cpu_ms_per_block",
          1, "ms");
  compare("The state that it receives, against a Merkle witness",
          "node_state_bytes_received_per_block", "witness_bytes_per_block", 1024, "KiB");
  compare("The code that it receives, against the witness's", "node_code_bytes_received_per_block",
          "witness_code_bytes_per_block", 1024, "KiB");
  print_row("Its exchanges, with exact hints",
            to_text(results.front()["ledger"]["costs"]["exchanges_per_block"]),
            "for the busiest node");
  const double large = median_of(results, spare_mebibytes);
  const double small = median_of(run_block(folder, 300'000), spare_mebibytes);
  print_row("Its memory beyond what it keeps, against that at a tenth of the entries",
            fmt::format("{:.2f}×", large / small),
            fmt::format("{:.0f} against {:.0f} MiB", large, small));
}

}  // namespace interpol::bench
