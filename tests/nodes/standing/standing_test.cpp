#include <csignal>

#include "helpers/common.h"
#include "helpers/live_cluster.h"
#include "helpers/standing_cluster.h"

using namespace interpol;
using namespace interpol::test;

namespace {

std::set<int> evicted_by(const Json& node) {
  std::set<int> ids;
  for (const Json& eviction : node["evicted"]) ids.insert(eviction["node"].get<int>());
  return ids;
}

void check_replay(const Path& run) {
  const Json live = read_json(run / "result.json");
  const Outcome replay = test::interpol({"run", run / "replay.json", "--engine", "sim", "--json"});
  REQUIRE_MESSAGE(replay.code == 0, replay.err);
  CHECK(replay.json()["outputs"] == live["outputs"]);
  if (live.contains("front"))
    CHECK(evicted_by(replay.json()["front"]) == evicted_by(live["front"]));
}

}  // namespace

TEST_CASE("a client gets right values while seven of eight nodes fail, and they come back") {
  StandingCluster cluster;
  cluster.query();
  const auto order = [&](const Words& words, int id, const char* standing) {
    INFO(words.front(), " ", id);
    CHECK(cluster.ctl(words).code == 0);
    REQUIRE(cluster.comes_to_be(id, standing));
  };
  order({"cheat", "1", "corrupt", "how=random"}, 1, "evicted");
  order({"pause", "2"}, 2, "suspected");
  order({"partition", "3"}, 3, "suspected");
  order({"kill", "4"}, 4, "suspected");
  order({"cheat", "5", "silent"}, 5, "suspected");
  order({"cheat", "6", "stale"}, 6, "evicted");
  ::kill(cluster.node(7)["pid"], SIGKILL);
  REQUIRE(cluster.comes_to_be(7, "suspected"));
  CHECK(cluster.node(2)["state"] == "paused");
  CHECK(cluster.node(7)["state"] == "killed");

  order({"resume", "2"}, 2, "member");
  order({"heal"}, 3, "member");
  order({"restart", "4"}, 4, "member");
  order({"behave", "5"}, 5, "member");
  order({"restart", "7"}, 7, "member");
  order({"restart", "1"}, 1, "evicted");
  CHECK(eventually([&] {
    const Json before = cluster.ctl({"status", "--json"}).json();
    cluster.query();
    return cluster.ctl({"status", "--json"}).json()["recomputed_rows"] ==
               before["recomputed_rows"] &&
           cluster.node(7)["rows"] > 0 && cluster.node(0)["rows"] < 6;
  }));
  CHECK(cluster.ctl({"eval", "0", "1"}).out == "0\t1\n1\t80200\n");
  CHECK(cluster.ctl({"stop"}).code == 0);
  const std::string stored = content_of(cluster.folder / "run/result.json");
  const Json result = Json::parse(stored);
  const Outcome outcome = cluster.process.wait();
  CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
  for (const char* line : {"node 1 is evicted, for a wrong share",
                           "node 4 is suspected: its link is down", "node 2 is back"})
    check_contains(outcome.err, line);
  CHECK(result["outputs"].size() == cluster.queries + 2);
  CHECK(evicted_by(result["front"]) == std::set{1, 6});
  check_replay(cluster.folder / "run");
  CHECK(test::interpol({"report", cluster.folder / "run", "--json"}).out == stored);
}

TEST_CASE("workers serve a front under each protocol, and one that starts late takes up its rows") {
  for (const char* protocol : {"evict", "recompute", "coded"}) {
    INFO(std::string(protocol));
    StandingCluster cluster({"--set", "verifiers=[]", "--set", fmt::format("protocol={}", protocol),
                             "--set", "data_blocks=8", "--without", "7"});
    CHECK(cluster.node(7)["state"] == "never started");
    CHECK(cluster.comes_to_be(7, "suspected"));
    cluster.ctl({"cheat", "2", "corrupt"});
    cluster.ctl({"restart", "7"});
    CHECK(cluster.comes_to_be(7, "member"));
    CHECK(cluster.node(2)["failed"] > 0);
    ::kill(cluster.process.pid(), SIGTERM);
    CHECK(cluster.process.wait().code == 0);
    check_replay(cluster.folder / "run");
  }
}

TEST_CASE("a bad order is refused and changes nothing, and only the owner can give one") {
  StandingCluster cluster;
  for (const Words& words : {Words{"kill", "8"},
                             {"kill"},
                             {"explode"},
                             {"cheat", "1", "delay"},
                             {"cheat", "1", "leaked-key"},
                             {"cheat", "1", "cover-up"},
                             {"partition", "0-3", "3-5"},
                             {"eval", "1.5"}})
    CHECK_MESSAGE(cluster.ctl(words).code == 2, words.back());
  using std::filesystem::perms;
  CHECK(std::filesystem::status(cluster.folder / "run/control").permissions() ==
        (perms::owner_read | perms::owner_write));
  check_contains(test::interpol({"report", cluster.folder / "run"}).out, "still running");
  CHECK(cluster.ctl({"stop"}).code == 0);
  CHECK(cluster.process.wait().code == 0);
  CHECK(read_json(cluster.folder / "run/replay.json")["adversaries"].empty());
  CHECK(cluster.ctl({"status"}).code == 3);
}

TEST_CASE("no process outlives up, though it is killed while a node is paused") {
  StandingCluster cluster;
  cluster.ctl({"pause", "0"});
  cluster.ctl({"restart", "1"});
  const Json nodes = cluster.ctl({"status", "--json"}).json()["nodes"];
  ::kill(cluster.process.pid(), SIGKILL);
  for (const Json& node : nodes) CHECK(eventually([&] { return !is_alive(node["pid"]); }));
}

TEST_CASE("a scenario's own inputs and a ledger's blocks are fed, to the results of a plain run") {
  for (const char* name : {"corrupt", "ledger", "matrix"}) {
    INFO(std::string(name));
    const Folder folder;
    const Json plain = test::interpol({"run", example(name), "--engine", "sim", "--json"}).json();
    Process up({kProgram, "up", example(name), "--pace-ms", "5", "--out", folder / "run"});
    REQUIRE(eventually([&] {
      const Outcome status = test::interpol({"ctl", folder / "run", "status", "--json"});
      return status.code == 0 && status.json()["round"] == plain["nodes"][0]["verdicts"].size();
    }));
    ::kill(up.pid(), SIGINT);
    const Outcome outcome = up.wait();
    CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
    CHECK(read_json(folder / "run/result.json")["outputs"] == plain["outputs"]);
  }
}

TEST_CASE("past its limit a cluster records only evictions, and its replay has the first rounds") {
  const Folder folder;
  Process up(
      {kProgram, "up",
       folder.write(
           "s.json",
           R"({"polynomial": {"random": 4}, "inputs": {"random": 400000}, "batch": 40000, "nodes": 3, "referee": false,
    "adversaries": [{"nodes": 1, "behavior": "corrupt", "from_round": 8}]})"),
       "--pace-ms", "0", "--out", folder / "run"});
  REQUIRE(eventually([&] {
    return test::interpol({"ctl", folder / "run", "status"}).out.starts_with("10 rounds");
  }));
  test::interpol({"ctl", folder / "run", "stop"});
  check_contains(
      up.wait().out,
      "10 rounds with 400,000 inputs, the first 4 of them, with no referee; node 1 was evicted");
  CHECK(events_in(folder / "run/logs/node-0.jsonl", "finished").size() == 5);
}

TEST_CASE("a front is started by hand like any node") {
  const Outcome outcome =
      shell(R"(echo '{"polynomial": {"coefficients": [5, 7, 11]}, "nodes": 3}' >s.json
    for id in 0 1 2 3; do timeout 60 "$0" node s.json --standing --rendezvous r --id $id >log$id & pids+=($!); done
    until test -s log3; do kill -0 $! || exit 1; sleep 0.01; done
    "$0" ctl r cheat 0 corrupt; "$0" ctl r eval 10; "$0" ctl r stop
    for pid in "${pids[@]}"; do wait $pid || exit; done; head -n 3 log3)");
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
  check_contains(outcome.out, "10\t1175\n");
  check_contains(outcome.out, "node 0 was evicted");
}

TEST_CASE("orders reach a node that comes later, with no journal to read") {
  const Outcome outcome =
      shell(R"(echo '{"polynomial": {"random": 900}, "nodes": 3, "timeout_ms": 500}' >s.json
    start() { timeout 60 "$0" node s.json --standing --rendezvous r --join-timeout-ms 1500 --id $1 >log$1 & pids+=($!); }
    start 1; start 2; start 3
    until test -s log3; do kill -0 $! || exit 1; sleep 0.01; done
    mv r/journal/faults.jsonl hidden
    for i in {1..40}; do "$0" ctl r cheat 0 delay delay_ms=0 targets=[1,2]; done
    "$0" ctl r cheat 0 corrupt; start 0
    for i in {1..400}; do "$0" ctl r eval 10; "$0" ctl r status | grep evicted && break; sleep 0.05; done >out
    mv hidden r/journal/faults.jsonl; "$0" ctl r stop
    for pid in "${pids[@]}"; do wait $pid || exit; done; head -n 3 log3)");
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
  check_contains(outcome.out, "node 0 was evicted");
}

TEST_CASE("run announces events, and leaves a replay of a death that was not scripted") {
  LiveCluster cluster;
  ::kill(cluster.cards[2]["pid"], SIGKILL);
  check_contains(cluster.launcher.wait().err, "node 2 is suspected");
  check_replay(cluster.folder / "run");
  CHECK(read_json(cluster.folder / "run/replay.json")["adversaries"][0]["from_round"] >= 3);
}

TEST_CASE("a worker that is evicted and stops by itself is not said to have been killed") {
  StandingCluster cluster({"--set", "verifiers=[]"});
  cluster.ctl({"cheat", "2", "corrupt"});
  REQUIRE(cluster.comes_to_be(2, "evicted"));
  CHECK(eventually([&] { return cluster.node(2)["state"] == "ended"; }));
}
