#include "helpers/common.h"
#include "nodes/record/sheet.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kTable =
    R"("ledger": {"store": "table", "transactions": {"synthetic": {"accounts": 5000, "blocks": 40, "per_block": 20}}},
       "nodes": 8, "data_blocks": 6, "network": {"latency_ms": 5}, "timeout_ms": 400)";

Json data_of_page(const Path& page) {
  const std::string html = content_of(page);
  const size_t start = html.find('>', html.find(R"(id="data")")) + 1;
  return Json::parse(html.substr(start, html.find("</script>", start) - start));
}

struct Reported {
  explicit Reported(const std::string& scenario)
      : summary(test::interpol({"run", folder.write("s.json", scenario), "--engine", "sim", "--out",
                                folder / "run"})
                    .out),
        result(Json::parse(content_of(folder / "run/result.json"))),
        page(data_of_page(folder / "run/report.html")) {}

  /// Returns the page's sentence on its slowest round, which `explain` must have too.
  std::string slowest() const {
    REQUIRE(!page["slowRounds"].empty());
    check_contains(test::interpol({"explain", folder / "run"}).out, page["slowRounds"][0]);
    return page["slowRounds"][0];
  }

  Json table(const std::string& id) const {
    for (const Json& figure : page["work"]) {
      if (figure["id"] == id) return figure;
    }
    return {};
  }

  Folder folder;
  std::string summary;
  Json result;
  Json page;
};

}  // namespace

TEST_CASE("a late node is named, whether or not its share comes in the end") {
  for (const char* settings : {R"("patience": "adaptive")", R"("patience": "fixed")",
                               R"("protocol": "relay", "timeout_ms": 300)"}) {
    const std::string told =
        Reported(
            fmt::format(
                R"({{"polynomial": {{"random": 16384}}, "inputs": {{"random": 12}}, "nodes": 6, {},
          "network": {{"latency_ms": 5, "jitter_ms": 1}},
          "adversaries": [{{"nodes": 3, "behavior": "delay", "delay_ms": 450, "from_round": 4, "to_round": 4}}]}})",
                settings))
            .slowest();
    CHECK(told.starts_with("Round 4 took"));
    check_contains(told, " ms for node 3");
  }
}

TEST_CASE("a stall names the nodes that were away, and its margin is below zero") {
  const Reported run("{" + kTable +
                     R"(, "churn": [{"nodes": [0, 2, 7], "leave_round": 9, "return_round": 12}]})");
  const std::string told = run.slowest();
  CHECK(told.starts_with("Round 9 took"));
  check_contains(told, "it stalled for");
  check_contains(told, "nothing right came from nodes 0, 2 and 7");
  check_contains(run.summary, "Stalled      nodes 1 and 3-6 in round 9");
  CHECK(run.result["spare_nodes"][8] == 2);
  CHECK(run.result["spare_nodes"][9] == -1);
  // The script says 12, but the cluster could not get that far without them.
  CHECK(run.result["nodes"][7]["lives"][1]["arrival_round"] == 9);
}

TEST_CASE("a large batch is the cause of its own round, and no worker is blamed") {
  const std::string told =
      Reported(
          R"({"polynomial": {"random": 1048576}, "inputs": {"random": 107}, "nodes": 8, "referee": false,
        "batches": [1, 1, 1, 1, 1, 100, 1, 1], "front": true, "verifiers": [], "cost": {"slow": [{"nodes": [7], "factor": 1.5}]}})")
          .slowest();
  CHECK(told.starts_with("Round 5 took"));
  CHECK(told.ends_with(": the round had 100 inputs, where a usual round has 1."));
}

TEST_CASE(
    "an arrival is told when it happened, and is the cause of the rounds that waited for it") {
  const Reported run("{" + kTable + R"(, "cost": {"slow": [{"nodes": [1], "factor": 300}]},
    "churn": [{"nodes": [1], "leave_round": 1, "return_round": 21, "newcomer": true},
              {"nodes": [5], "leave_round": 36, "return_round": 90}]})");
  check_contains(run.summary, "Left         node 1 in round 1\n");
  check_contains(run.summary, "Arrived      node 1 in round 21, as a newcomer\n");
  CHECK(run.summary.find("Arrived      node 5") == kNowhere);
  check_contains(run.slowest(), "for node 1 to join and catch up");
  CHECK(run.table("lives")["rows"][2][2] == 21);
}

TEST_CASE("a node that goes through what it missed is said to have arrived when it did") {
  const Reported run("{" + kTable +
                     R"(, "churn": [{"nodes": [2], "leave_round": 10, "return_round": 20}]})");
  const Json& life = run.result["nodes"][2]["lives"][1];
  CHECK(life["first_round"] == 10);
  CHECK(life["arrival_round"] == 20);
}

TEST_CASE("each figure is the same in the result, the summary, the page, explain and a sweep") {
  const Folder folder;
  const std::string file =
      folder.write("s.json", R"({"polynomial": {"random": 65536}, "inputs": {"random": 9},
    "nodes": 6, "front": true, "verifiers": [], "network": {"latency_ms": 3, "jitter_ms": 2},
    "adversaries": [{"nodes": 2, "behavior": "corrupt", "from_round": 3}]})");
  for (const char* engine : {"sim", "cluster"}) {
    const std::string sweep = folder / engine;
    test::interpol({"sweep", file, "--engine", engine, "--vary", "seed=5", "--out", sweep});
    const std::string run = sweep + "/runs/0";
    const Json figures = Json::parse(content_of(run + "/result.json"))["figures"];
    const Json page = data_of_page(run + "/report.html");
    CHECK(page["figures"] == figures);
    const Json grid = data_of_page(sweep + "/report.html");
    const Words columns = grid["columns"];
    REQUIRE(figures.size() > 30);
    for (const auto& [name, value] : figures.items()) {
      const auto column = std::ranges::find(columns, name) - columns.begin();
      CHECK_MESSAGE(Json::parse(grid["rows"][0].at(column).get<std::string>()) == value, name);
    }
    const std::string summary = test::interpol({"report", run}).out;
    for (const Json& line : page["summary"]) check_contains(summary, line["text"]);
    for (const auto& [role, name] :
         {std::pair{"verifier_", "the front"}, {"worker_", "a worker"}}) {
      const auto figure = [&](const char* key) { return figures[role + std::string(key)]; };
      check_contains(summary, fmt::format("{} multiplications for {}",
                                          with_commas(figure("round_multiplications")), name));
      check_contains(summary, fmt::format("{} sent by {}", in_bytes(figure("bytes_sent")), name));
    }
    check_contains(summary, "Time         " + in_milliseconds(figures["duration_ms"]));
    check_contains(test::interpol({"explain", run}).out,
                   "median round took " + in_milliseconds(figures["round_ms_p50"]));
  }
}

TEST_CASE("the costs of a ledger's blocks add up to those of its summary") {
  const Reported run(R"({"ledger": {"rules": "evm", "padding": 30000, "hints": "none",
      "transactions": {"synthetic": {"accounts": 300, "blocks": 3, "per_block": 20}}},
    "nodes": 16, "network": {"regions": "world"}, "adversaries": [{"nodes": 2, "behavior": "corrupt", "from_round": 2}]})");
  const Json& ledger = run.result["ledger"];
  for (const std::string key : {"node_state_bytes_received", "node_code_bytes_received",
                                "exchanges", "node_cpu_ms", "witness_bytes", "full_node_cpu_ms"}) {
    double sum = 0;
    for (const Json& block : ledger["blocks"]) sum += block[key].get<double>();
    CHECK_MESSAGE(sum / 3 == doctest::Approx(ledger["costs"][key + "_per_block"].get<double>()),
                  key);
  }
  check_contains(run.summary, "30,000 made-up entries");
}

TEST_CASE("the injections that were missed come first") {
  Json scenario = Json::parse(content_of(example("majority")), nullptr, true, true);
  scenario.erase("expect");
  scenario["adversaries"][0]["from_round"] = 25;
  Json& injections = scenario["ledger"]["inject"];
  for (int block = 21; block >= 10; --block)
    injections.insert(injections.begin(), Json{{"block", block}, {"kind", "overspend"}});
  check_contains(Reported(scenario.dump()).summary,
                 "Injected     missed: the overspend in block 29");
}

TEST_CASE("an evicted node is not said to be suspected by a newcomer that has not seen the proof") {
  const Reported run("{" + kTable +
                     R"(, "adversaries": [{"nodes": 2, "behavior": "corrupt", "from_round": 2}],
    "churn": [{"nodes": [1], "leave_round": 10, "return_round": 12, "newcomer": true}]})");
  check_contains(run.summary, "Evicted      node 2");
  CHECK(run.summary.find("Suspected    node 2") == kNowhere);
  CHECK(run.summary.find("Readmitted   node 2") == kNowhere);
}

TEST_CASE("a large job that gains nothing because of its cheaters is not called small") {
  const Reported run(
      R"({"polynomial": {"random": 4194304}, "inputs": {"random": 3}, "nodes": 4, "referee": false,
    "adversaries": [{"nodes": "1-3", "behavior": "corrupt"}]})");
  check_contains(run.summary, "counting the rows that it redid for nodes that failed");
}
