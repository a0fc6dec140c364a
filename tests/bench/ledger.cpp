#include <malloc.h>

#include <ctime>

#include "bench/runs.h"
#include "bench/sections.h"
#include "ledger/full_node.h"
#include "ledger/history.h"

namespace interpol::bench {
namespace {

constexpr SyntheticShape kShape{1'000'000, 20, 100};
constexpr double kMiB = 1 << 20;

Json run_ledger(const std::string& protocol, size_t nodes) {
  return run_scenario(
      fmt::format(
          R"("ledger": {{"transactions": {{"synthetic": {{"accounts": {}, "blocks": {}, "per_block": {}}}}}}}, "nodes": {}, "protocol": "{}")",
          kShape.accounts, kShape.blocks, kShape.per_block, nodes, protocol),
      {"--threads", "1"});
}

double heap_bytes() {
  const struct mallinfo2 heap = ::mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

}  // namespace

void ledger_costs() {
  const Json sharded = run_ledger("evict", 150);
  // Under replicate a node's work is the same however many others there are.
  const Json full = run_ledger("replicate", 1);
  const auto ratio = [&](const char* figure) {
    return fmt::format("{:.1f}×", honest_mean(full, figure) / honest_mean(sharded, figure));
  };
  const auto block_ms = [](const Json& result) {
    return 1e3 * honest_mean(result, "/cpu_seconds/rounds") / kShape.blocks;
  };
  const auto mebibytes = [](const Json& result, const std::string& part) {
    return honest_mean(result, "/storage_bytes/" + part) / kMiB;
  };
  print_row(
      "Ledger of a million accounts: multiplications under replicate against one of 150 under "
      "evict",
      "50×", ratio("/multiplications/rounds"), "20 blocks of 100 transactions");
  print_row("The same in CPU time, on real processes", "none", ratio("/cpu_seconds/rounds"),
            fmt::format("{:.1f} ms a block against {:.1f} ms", block_ms(full), block_ms(sharded)));

  const History history = synthetic_history(kShape, 0);
  const double heap_before = heap_bytes();
  FullNode indexed(history.opening);
  const double table_bytes = heap_bytes() - heap_before;
  const std::clock_t start = std::clock();
  for (const Transaction& transaction : history.transactions) {
    const Integer value = transaction.value();
    if (indexed.apply(transaction, {"", value, value, {{transaction.to, value}}, {}}))
      fail("the indexed node gave a different result");
  }
  const double indexed_ms =
      1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / kShape.blocks;
  print_row("CPU of that node under evict against an indexed full node", "none",
            fmt::format("{:.0f}× more", block_ms(sharded) / indexed_ms),
            fmt::format("the indexed node takes {:.3f} ms a block", indexed_ms));
  print_row(
      "Its block and keys against the indexed node's table", "none",
      fmt::format("{:.1f} MiB against {:.0f} MiB",
                  mebibytes(sharded, "block") + mebibytes(sharded, "keys"), table_bytes / kMiB),
      fmt::format("block {:.1f} MiB, keys {:.1f} MiB, and an archive of {:.0f} MiB on disk",
                  mebibytes(sharded, "block"), mebibytes(sharded, "keys"),
                  mebibytes(sharded, "archive")));
}

}  // namespace interpol::bench
