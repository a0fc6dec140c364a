#include <deque>

#include "helpers/common.h"
#include "helpers/raw_socket.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Words node(const std::string& scenario, const std::string& folder, int id) {
  return {kProgram, "node", scenario, "--rendezvous", folder, "--id", std::to_string(id)};
}

}  // namespace

TEST_CASE(
    "nodes started one by one in reverse, numbered by any scheduler, give the simulator's result") {
  const Folder folder;
  const Words variables{"OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID", "JOB_COMPLETION_INDEX"};
  std::deque<Process> nodes;
  for (int id = 7; id >= 0; --id) {
    nodes.emplace_back(Words{"env", fmt::format("{}={}", variables[id % 4], id), kProgram, "node",
                             example("cheaters"), "--rendezvous", folder / "run"});
    REQUIRE(eventually([&] { return is_present(folder / fmt::format("run/peers/{}.json", id)); }));
  }
  for (Process& each : nodes) CHECK(each.wait().code == (&each == &nodes.front() ? 137 : 0));
  const Outcome report = test::interpol({"report", folder / "run", "--json"});
  CHECK(report.code == 0);
  CHECK(
      report.json()["outputs"] ==
      test::interpol({"run", example("cheaters"), "--engine", "sim", "--json"}).json()["outputs"]);

  const Outcome again = execute(node(example("cheaters"), folder / "run", 3));
  CHECK(again.code == 2);
  check_contains(again.err, "stale");
}

TEST_CASE(
    "a node that never comes is treated as silent, and those that wait longer are not left "
    "behind") {
  const Folder folder;
  const std::string scenario = folder.write(
      "s.json",
      R"({"polynomial": {"random": 99}, "inputs": {"random": 5}, "nodes": 3, "timeout_ms": 2000})");
  Process patient(node(scenario, folder / "run", 0));
  const Outcome hasty =
      execute(node(scenario, folder / "run", 2) + Words{"--join-timeout-ms", "1500"});
  check_contains(hasty.err, "without node 1");
  CHECK(patient.wait().code == 0);
  const Json result = test::interpol({"report", folder / "run", "--json"}).json();
  CHECK(result["nodes"][1]["state"] == "never started");
  CHECK(result["nodes"][2]["verdicts"].back() == "1..");
  CHECK(result["missing_outputs"] == 5);
  const auto setup_of = [&](int id) {
    return result["nodes"][id]["multiplications"]["setup"].get<uint64_t>();
  };
  check_contains(test::interpol({"report", folder / "run"}).out,
                 "Setup        " + with_commas((setup_of(0) + setup_of(2)) / 2) + " ");
}

TEST_CASE("a node that comes after the others have gone says so, and works alone") {
  const Folder folder;
  const Words options{"--set", "nodes=2", "--set", "polynomial.random=9", "--join-timeout-ms", "1"};
  CHECK(execute(node(example("honest"), folder / "run", 0) + options).code == 0);
  check_contains(execute(node(example("honest"), folder / "run", 1) + options).err,
                 "without node 0: already gone");
  CHECK(test::interpol({"report", folder / "run"}).code == 0);
}

TEST_CASE("one polynomial is the same data to nodes and to the report, in whichever format") {
  const Folder folder;
  const std::string scenario =
      R"({"polynomial": {"file": "f"}, "inputs": {"values": [10]}, "nodes": 2, "expect": {"outputs": [1002]}})";
  folder.write("a/f", "x^3 + 2");
  folder.write("b/f", "2 0 0 1");
  Process first(node(folder.write("a/s.json", scenario), folder / "run", 0));
  REQUIRE(eventually([&] { return is_present(folder / "run/scenario.json"); }));
  CHECK(execute(node(folder.write("b/s.json", scenario), folder / "run", 1)).code == 0);
  CHECK(first.wait().code == 0);
  const Outcome report = test::interpol({"report", folder / "run"});
  CHECK_MESSAGE(report.code == 0, report.err);
}

TEST_CASE("a node with another scenario or other data is named before any round") {
  for (const bool same_scenario : {false, true}) {
    const Folder folder;
    const std::string scenario =
        R"({"polynomial": {"file": "f.txt"}, "inputs": {"random": 5}, "nodes": 2})";
    folder.write("a/f.txt", "1 2 3");
    folder.write("b/f.txt", same_scenario ? "1 2 4" : "1 2 3");
    Process first(node(folder.write("a/s.json", scenario), folder / "run", 0));
    CHECK(execute(node(folder.write("b/s.json", scenario), folder / "run", 1) +
                  Words{"--seed", same_scenario ? "0" : "1"})
              .code == 2);
    check_contains(first.wait().err,
                   same_scenario ? "node 1 has different data" : "node 1 has a different scenario");
    CHECK(std::filesystem::is_empty(folder / "run/logs"));
  }
}

TEST_CASE("nodes that agree go on without one that differs, which may go on alone") {
  for (const bool alone : {false, true}) {
    const Folder folder;
    const Words small{"--set", "nodes=3", "--set", "polynomial.random=99"};
    const auto start = [&](int id) { return node(example("honest"), folder / "run", id) + small; };
    Process odd(start(0) + Words{"--set", "inputs.random=30"} +
                (alone ? Words{"--alone"} : Words{}));
    REQUIRE(eventually([&] { return is_present(folder / "run/peers/0.json"); }));
    Process first(start(1));
    const Outcome second = execute(start(2));
    CHECK(second.code == 0);
    check_contains(second.err, "node 0 has a different scenario");
    CHECK(first.wait().code == 0);
    CHECK(odd.wait().code == (alone ? 0 : 2));
    const Json result = test::interpol({"report", folder / "run", "--json"}).json();
    CHECK(result["nodes"][0]["state"] == "never started");
    CHECK(result["nodes"][2]["verdicts"] == Json(std::vector<std::string>(10, ".1.")));
    CHECK(result["wrong_outputs"] == 0);
  }
}

TEST_CASE("with a roster, nodes need no shared folder") {
  const Folder folder;
  Json roster;
  std::array<RawSocket, 2> reserved;
  for (int id = 0; id < 2; ++id) {
    roster["nodes"].push_back(
        {{"address", fmt::format("localhost:{}", reserved.at(id).listen())},
         {"key", trim(test::interpol({"identity", "--out", folder / std::to_string(id)}).out)}});
  }
  reserved = {};
  const auto member = [&](int id, int identity, const std::string& run) {
    return node(example("honest"), folder / run, id) +
           Words{"--set",      "nodes=2",
                 "--roster",   folder.write("roster.json", roster.dump()),
                 "--identity", folder / std::to_string(identity)};
  };
  CHECK(execute(member(0, 1, "wrong")).code == 2);
  const Words second = member(1, 1, "b");
  Process first(member(0, 0, "a"));
  CHECK(execute(second).code == 0);
  CHECK(first.wait().code == 0);
  std::filesystem::copy(folder / "b/logs", folder / "a/logs");
  CHECK(test::interpol({"report", folder / "a", "--json"}).json()["nodes"][0]["verdicts"].back() ==
        ".1");
}
