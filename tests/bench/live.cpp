#include <fstream>
#include <thread>

#include "bench/contest.h"
#include "bench/sections.h"
#include "formats/text/text_file.h"
#include "helpers/live_ledger.h"
#include "helpers/shared_data.h"

namespace interpol::bench {
namespace {

using Stopwatch = std::chrono::steady_clock;

double seconds_since(Stopwatch::time_point start) {
  return std::chrono::duration<double>(Stopwatch::now() - start).count();
}

// Calls of `engine_newPayload`, and a scenario with the same blocks in a file.
struct Course {
  std::string name;
  Json calls;
  Json scenario;
};

double rate_over_engine_api(const Course& course) {
  test::LiveLedger ledger;
  Json scenario = course.scenario;
  scenario["ledger"].erase("transactions");
  ledger.start(scenario);
  const auto start = Stopwatch::now();
  for (const Json& call : course.calls) ledger.engine->extend(call["params"], call["method"]);
  return static_cast<double>(course.calls.size()) / seconds_since(start);
}

double rate_of_standing_file(const Course& course) {
  test::LiveLedger ledger;
  ledger.start(course.scenario);
  const auto start = Stopwatch::now();
  while (ledger.rpc->call("eth_syncing") != false)
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  const double seconds = seconds_since(start);
  if (ledger.rpc->head() != course.calls.back()["params"][0]["blockHash"].get<std::string>())
    fail("the file gave another head");
  return static_cast<double>(course.calls.size()) / seconds;
}

double rate_of_run(const Course& course) {
  const Json result = test::run_text(course.scenario.dump()).json();
  return 1000 * static_cast<double>(course.calls.size()) / result["duration_ms"].get<double>();
}

void compare_sources(const Course& course) {
  const std::vector<double> rates = medians_of(
      3, {[&] { return rate_over_engine_api(course); },
          [&] { return rate_of_standing_file(course); }, [&] { return rate_of_run(course); }});
  const auto print = [&](const char* baseline, double rate) {
    print_row(
        fmt::format("Blocks a second over the Engine API, over {}: {}", baseline, course.name),
        fmt::format("{:.2f}×", rates[0] / rate),
        fmt::format("{:.0f} against {:.0f}", rates[0], rate));
  };
  print("the same cluster on a file", rates[1]);
  print("`interpol run` on that file", rates[2]);
}

Course drawn_course(size_t blocks, size_t per_block, const test::Folder& folder) {
  const test::DrawnChain chain(blocks + 1, blocks, per_block, 10'000);
  Course course{fmt::format("{} transactions a block", per_block),
                Json::array(),
                {{"nodes", 8}, {"ledger", chain.ledger_in(folder)}}};
  std::string rlp;
  for (size_t i = 0; i < blocks; ++i) {
    course.calls.push_back({{"method", "engine_newPayloadV3"}, {"params", chain.payload(i)}});
    rlp += as_text(chain.rlp(i).whole);
  }
  course.scenario["ledger"]["transactions"] = folder.write("chain.rlp", rlp);
  return course;
}

// The table's file is mapped, and the system may drop those pages at any time.
double own_mebibytes(pid_t process) {
  std::ifstream status(fmt::format("/proc/{}/status", process));
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("RssAnon:")) return std::stod(line.substr(8)) / 1024;
  }
  fail("process {} has ended", process);
}

}  // namespace

void live_blocks() {
  if (const Path data = test::shared_data() / "ethereum/geth-chain"; is_present(data)) {
    const Json ledger{{"rules", "evm"},
                      {"transactions", data / "chain.rlp.gz"},
                      {"opening", {{"file", data / "genesis.json"}}}};
    compare_sources({"geth's test chain",
                     Json::parse(read_text(data / "newpayload.json.gz")),
                     {{"nodes", 8}, {"ledger", ledger}}});
  }
  const test::Folder folder;
  compare_sources(drawn_course(60, 100, folder));
}

void live_memory() {
  constexpr std::array<size_t, 2> kBlocks{2'000, 20'000};
  const test::DrawnChain chain(kBlocks[1] + 1, kBlocks[1], 1, 1000);
  test::LiveLedger ledger;
  ledger.start({{"nodes", 8}, {"ledger", chain.ledger_in(ledger.folder)}});
  std::vector<double> fronts;
  std::vector<double> nodes;
  size_t next = 0;
  for (const size_t end : kBlocks) {
    for (; next < end; ++next) ledger.engine->extend(chain.payload(next));
    fronts.push_back(own_mebibytes(ledger.process->pid()));
    double& largest = nodes.emplace_back();
    const Json status = ledger.status();
    for (const Json& node : status["nodes"])
      largest = std::max(largest, own_mebibytes(node["pid"]));
  }
  for (const auto& [who, sizes] : {std::pair{"The front's", fronts}, {"The largest node's", nodes}})
    print_row(fmt::format("{} memory after 20,000 live blocks, over that after 2,000", who),
              fmt::format("{:.2f}×", sizes[1] / sizes[0]),
              fmt::format("{:.1f} against {:.1f} MiB", sizes[1], sizes[0]));
}

}  // namespace interpol::bench
