#include <fstream>
#include <thread>

#include "bench/runs.h"
#include "bench/sections.h"
#include "helpers/shared_data.h"
#include "support/random.h"

namespace interpol::bench {
namespace {

constexpr double kMiB = 1 << 20;

// A figure from one of a process's files in /proc, or 0 once the process has ended.
double fact_of(pid_t process, const char* file, const std::string& name) {
  std::ifstream facts(fmt::format("/proc/{}/{}", process, file));
  for (std::string word; facts >> word;) {
    if (double value = 0; word == name + ":" && facts >> value) return value;
  }
  return 0;
}

// A standing ledger that goes through its blocks.
class Up {
 public:
  explicit Up(const Json& scenario)
      : process_({test::kProgram, "up", folder_.write("s.json", to_text(scenario)), "--out",
                  folder_ / "run", "--pace-ms", "20", "--threads", "1"}) {}

  Json status_after(int round) const {
    Json status;
    const auto has_come = [&] {
      const test::Outcome outcome = test::interpol({"ctl", folder_ / "run", "status", "--json"});
      return outcome.code == 0 && (status = outcome.json())["round"] >= round;
    };
    if (!test::eventually(has_come, std::chrono::minutes(4))) fail("the ledger did not go on");
    return status;
  }

  double first_shard_bytes() {
    test::interpol({"ctl", folder_ / "run", "stop"});
    process_.wait();
    return read_json(folder_ / "run/result.json")["nodes"][0]["storage_bytes"]["block"];
  }

 private:
  test::Folder folder_;
  test::Process process_;
};

double bytes_written_for_block(size_t entries) {
  constexpr int kBlocks = 200;
  const Json chain{{"accounts", 500}, {"blocks", kBlocks}, {"per_block", 10}};
  const Up up(
      {{"nodes", 4},
       {"referee", false},
       {"ledger",
        {{"rules", "evm"}, {"padding", entries}, {"transactions", {{"synthetic", chain}}}}}});
  const Json first = up.status_after(10);
  const pid_t node = first["nodes"][0]["pid"];
  const double before = fact_of(node, "io", "wchar");
  up.status_after(kBlocks);
  return (fact_of(node, "io", "wchar") - before) / (kBlocks - first["round"].get<int>());
}

// The token example's genesis file, with accounts of three slots each up to so many entries.
void write_genesis(const Path& path, size_t entries) {
  std::string genesis = to_text(read_json(test::kSource / "scenarios/data/token/genesis.json"));
  const std::string start = R"("alloc":{)";
  const size_t inside = genesis.find(start) + start.size();
  std::ofstream file(path);
  file << genesis.substr(0, inside);
  SeededRandom random("accounts", {});
  for (size_t account = 0; account < entries / 4; ++account)
    file << fmt::format(R"("0x{:024x}{:016x}": {{"balance": "0x{:x}", "nonce": 1, "storage": )"
                        R"({{"0x00": "0x{:016x}", "0x01": "0x{:016x}", "0x{:064x}": "0x01"}}}},)"
                        "\n",
                        random.next(), account, random.next(), random.next(), random.next(),
                        random.next() | 2);
  file << genesis.substr(inside);
}

}  // namespace

void withheld_shards() {
  const Path folder = test::shared_data() / "ethereum/mainnet/19932703";
  if (!is_present(folder))
    return print_row("Withheld shards", "skipped", "there is no " + folder.string());
  const Json ledger{{"rules", "evm"},
                    {"transactions", folder / "block.json.gz"},
                    {"opening", {{"file", folder / "prestate.json.gz"}}},
                    {"block_hashes", folder / "block-hashes.json"},
                    {"padding", 3'000'000}};
  const std::string keys =
      R"("nodes": 128, "data_blocks": 85, "ledger": )" + to_text(ledger) +
      R"(, "network": {"regions": "world", "downlink_mbps": 50, "bandwidth_mbps": 15})";
  const Json quiet = run_scenario(keys, {"--engine", "sim"});
  const Json attacked = run_scenario(
      keys + R"(, "adversaries": [{"nodes": "0-41", "behavior": "silent"}])", {"--engine", "sim"});
  const auto upload = [](const Json& result) {
    return result["harm"]["run"]["bytes_sent"].get<double>();
  };
  print_row(
      "Mainnet block 19,932,703 on 3 million entries, with 42 of 128 simulated nodes silent, "
      "world-wide, at 50 and 15 Mbit/s: the busiest upload against a quiet run's",
      fmt::format("{:.2f}×", upload(attacked) / upload(quiet)),
      fmt::format("{:.1f} against {:.1f} MB", upload(attacked) / 1e6, upload(quiet) / 1e6));
  print_row("The time of that block, with default settings",
            fmt::format("{:.1f} s", attacked["duration_ms"].get<double>() / 1000),
            fmt::format("{:.1f} s in the quiet run", quiet["duration_ms"].get<double>() / 1000));
}

void disk_writes() {
  const double small = bytes_written_for_block(300'000);
  const double large = bytes_written_for_block(3'000'000);
  print_row(
      "Bytes that a node writes for a block of 10 calls, at 3 million entries against 300,000",
      fmt::format("{:.2f}×", large / small),
      fmt::format("{:.0f} against {:.0f} KiB", large / 1024, small / 1024));
}

void large_opening() {
  const test::Folder folder;
  write_genesis(folder / "genesis.json", 20'000'000);
  test::Process reader(
      {test::kProgram, "pack", folder / "genesis.json", "--out", folder / "packed"});
  const auto began = std::chrono::steady_clock::now();
  double peak_bytes = 0;
  while (const double kibibytes = fact_of(reader.pid(), "status", "VmHWM")) {
    peak_bytes = 1024 * kibibytes;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  if (const test::Outcome outcome = reader.wait(); outcome.code != 0) fail("{}", outcome.err);
  print_row(
      "Memory of the process that reads a genesis file of 20 million entries",
      fmt::format("{:.0f} MiB", peak_bytes / kMiB),
      fmt::format("the file has {:.0f} MiB, and takes {:.0f} s",
                  static_cast<double>(std::filesystem::file_size(folder / "genesis.json")) / kMiB,
                  std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count()));
  std::filesystem::remove(folder / "genesis.json");

  Up up({{"nodes", 16},
         {"referee", false},
         {"ledger",
          {{"rules", "evm"},
           {"transactions", test::kSource / "scenarios/data/token/blocks.jsonl"},
           {"opening", {{"file", folder / "packed"}}}}}});
  const double held = 1024 * fact_of(up.status_after(4)["nodes"][0]["pid"], "status", "RssAnon");
  const double shard = up.first_shard_bytes();
  print_row(
      "A node's memory that is not file cache on that state, n = 16, K = 12, against its shard",
      fmt::format("{:.2f}×", held / shard),
      fmt::format("{:.0f} against {:.0f} MiB", held / kMiB, shard / kMiB));
}

}  // namespace interpol::bench
