#include <csignal>

#include "formats/text/csv.h"
#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

std::vector<std::map<std::string, std::string>> read_results(const Path& folder) {
  std::vector<std::map<std::string, std::string>> rows;
  CsvRow heading;
  read_csv(content_of(folder / "results.csv"), [&](const CsvRow& cells, size_t line) {
    if (line == 1) return void(heading = cells);
    REQUIRE(cells.size() == heading.size());
    rows.emplace_back();
    for (size_t i = 0; i < cells.size(); ++i) rows.back()[heading[i]] = cells[i];
  });
  return rows;
}

}  // namespace

TEST_CASE("seeded exploring breaks no promise") {
  for (const char* name : {"starter", "recompute", "coded", "cover-up", "matrix", "multivariate"}) {
    const Outcome outcome =
        test::interpol({"explore", example(name), "--runs", std::to_string(seeds(200))});
    CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
  }
}

TEST_CASE("exploring says what it covered") {
  const int runs = seeds(600);
  const Json found =
      test::interpol({"explore", example("honest"), "--runs", std::to_string(runs), "--json"})
          .json();
  CHECK(found["runs"] == runs);
  CHECK(found["broke"].is_null());
  const Json& coverage = found["coverage"];
  CHECK(coverage["sizes"]["long"] > 0);
  CHECK(coverage["sizes"]["many nodes"] > 0);
  CHECK(coverage["behaviors"]["mutate"] > 0);
  // In a few, every verifier cheats.
  CHECK(coverage["promises_held"]["integrity"] > runs * 95 / 100);
  CHECK(coverage["promises_held"]["accountability"] < runs);
}

TEST_CASE("the search for the worst attack finds the stall that fixed patience allows") {
  const Folder folder;
  const auto search = [&](const std::string& patience) {
    return test::interpol({"explore", example("honest"), "--set", "polynomial.random=999", "--set",
                           "inputs.random=30", "--set", "timeout_ms=1000", "--set",
                           "patience=" + patience, "--worst", "time", "--runs", "200", "--json",
                           "--out", folder / patience})
        .json()["worst"];
  };
  const Json stall = search("fixed");
  CHECK(stall["cost"] > 10'000);
  CHECK(stall["cost"] > stall["bound"]);
  CHECK(test::interpol({"run", folder / "fixed/worst.json", "--engine", "sim", "--json"})
            .json()["duration_ms"] == stall["cost"]);
  CHECK(search("adaptive")["cost"] < 2000);
}

TEST_CASE("a broken promise is shrunk to a file that replays it") {
  const Folder folder;
  CHECK(test::interpol({"explore", example("honest"), "--set", "protocol=unchecked", "--runs",
                        "200", "--out", folder / "found"})
            .code == 1);
  const Json minimal = read_json(folder / "found/minimal.json");
  CHECK(minimal["nodes"] == 2);
  CHECK(minimal["adversaries"].size() == 1);
  CHECK(minimal["inputs"]["random"] <= 2);
  CHECK(test::interpol({"run", folder / "found/minimal.json", "--engine", "sim"}).code == 1);
}

TEST_CASE(
    "a sweep has a row for each run, failed ones too, and its shards merge to the same table") {
  const Folder folder;
  const Words sweep{
      "sweep",  example("small-example"),        "--engine", "sim", "--vary", "nodes=0,5",
      "--vary", "adversaries.0.nodes=[1],[0,1]", "--repeat", "2",   "--out"};
  CHECK(test::interpol(sweep + Words{folder / "whole"}).code == 1);
  auto rows = read_results(folder / "whole");
  REQUIRE(rows.size() == 8);
  CHECK(rows[0]["exit_code"] == "2");
  check_contains(rows[0]["verdict"], "nodes");
  CHECK(rows[5]["exit_code"] == "0");
  CHECK(rows[5]["seed"] == "1");
  CHECK(rows[7]["adversaries.0.nodes"] == "[0,1]");
  CHECK(rows[7]["evicted"] == "2");

  for (const char* shard : {"2/3", "0/3", "1/3"})
    test::interpol(sweep + Words{folder / "parts", "--shard", shard});
  std::filesystem::remove(folder / "parts/results.csv");
  test::interpol({"report", folder / "parts"});
  CHECK(read_results(folder / "parts") == rows);
  CHECK(test::interpol(sweep + Words{folder / "whole", "--seed", "5"}).code == 2);
  CHECK(test::interpol({"sweep", example("honest"), "--vary", "seed=1,2", "--repeat", "2", "--out",
                        folder / "seeds"})
            .code == 2);
  CHECK(
      test::interpol({"sweep", example("honest"), "--vary", "nodez=1,2", "--out", folder / "typo"})
          .code == 2);
}

TEST_CASE("an interrupted sweep resumes without repeating a run") {
  const Folder folder;
  const Words sweep{kProgram,   "sweep", example("stale"), "--vary",    "network.latency_ms=0,100",
                    "--repeat", "2",     "--out",          folder / "s"};
  Process first(sweep);
  REQUIRE(eventually([&] { return is_present(folder / "s/runs/2/scenario.json"); }));
  ::kill(first.pid(), SIGINT);
  CHECK(first.wait().code == 130);
  const auto before = read_results(folder / "s");
  CHECK(execute(sweep).code == 0);
  const auto after = read_results(folder / "s");
  CHECK(before.size() < 4);
  CHECK(after.size() == 4);
  CHECK(after.front() == before.front());
  CHECK(after.back().at("round_cpu_seconds") != "");

  test::interpol(
      {"sweep", example("stale"), "--repeat", "2", "--jobs", "2", "--out", folder / "crowded"});
  CHECK(read_results(folder / "crowded").at(0).at("round_cpu_seconds") == "");
}
