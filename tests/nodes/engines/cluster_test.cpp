#include <csignal>
#include <set>

#include "helpers/common.h"
#include "helpers/live_cluster.h"
#include "helpers/raw_socket.h"

using namespace interpol;
using namespace interpol::test;

namespace {

size_t count_nulls(const Json& list) {
  return std::ranges::count_if(list, [](const Json& item) { return item.is_null(); });
}

}  // namespace

TEST_CASE("each node is a process, and node 10 is blamed and sorted as a number") {
  const Outcome outcome =
      test::interpol({"run", example("stale"), "--json", "--set", "nodes=12", "--set",
                      "adversaries.0.nodes=[10,2]", "--set", "expect.evicted=[2,10]"});
  const Json result = outcome.json();
  check_contains(result["verdict"], "nodes 2 and 10 were evicted");
  CHECK(result["nodes"][0]["verdicts"][3] == ".10111111101");
  CHECK(result["nodes"][11]["evicted"][1]["node"] == 10);
  std::set<int> pids;
  for (const Json& node : result["nodes"]) {
    CHECK(node["id"] == pids.size());
    pids.insert(node["pid"].get<int>());
  }
  CHECK(pids.size() == 12);
}

TEST_CASE("a signal to the launcher leaves no process, and INT or TERM saves the finished rounds") {
  for (const int signal : {SIGINT, SIGTERM, SIGKILL}) {
    LiveCluster cluster;
    ::kill(cluster.launcher.pid(), signal);
    CHECK(cluster.launcher.wait().code == 128 + signal);
    CHECK(cluster.leaves_no_process());
    if (signal == SIGKILL) CHECK(test::interpol({"report", cluster.folder / "run"}).code == 1);
    const Json result = read_json(cluster.folder / "run/result.json");
    CHECK(result["outputs"][2].is_string());
    CHECK(result["outputs"].back().is_null());
    CHECK(result["wrong_outputs"] == 0);

    size_t finished = 0;
    for (const Json& node : result["nodes"])
      finished = std::max<size_t>(finished, 200 - count_nulls(node["outputs"]));
    const std::string summary = test::interpol({"report", cluster.folder / "run"}).out;
    check_contains(summary, fmt::format("ms for {} of 200 rounds", finished));
    CHECK(summary.find("pays for itself") == std::string::npos);
  }
}

TEST_CASE("a run that is interrupted before its cheater begins is not blamed for evicting nobody") {
  LiveCluster cluster({"--set",
                       R"(adversaries=[{"nodes": [1], "behavior": "corrupt", "from_round": 199}])",
                       "--set", "expect.evicted=[1]"});
  ::kill(cluster.launcher.pid(), SIGINT);
  CHECK(cluster.launcher.wait().code == 128 + SIGINT);
  const std::string summary = test::interpol({"report", cluster.folder / "run"}).out;
  check_contains(summary, "interrupted");
  CHECK(summary.find("expects") == std::string::npos);
}

TEST_CASE("when a node is stopped or killed unscripted, the others finish and the result says so") {
  for (const auto& [signal, words] :
       {std::pair{SIGSTOP, "node 2 was stopped"}, {SIGKILL, "node 2 was killed by SIGKILL"}}) {
    LiveCluster cluster;
    ::kill(cluster.cards[2]["pid"], signal);
    const Outcome outcome = cluster.launcher.wait();
    const Json result = outcome.json();
    CHECK(outcome.code == 1);
    CHECK(cluster.leaves_no_process());
    check_contains(result["notes"].dump(), words);
    CHECK(result["nodes"][2]["state"] == "stopped early");
    CHECK(count_nulls(result["nodes"][0]["outputs"]) == 0);
    CHECK(result["nodes"][0]["evicted"].empty());
  }
}

TEST_CASE("a node that stalls for longer than the deadline is taken back") {
  LiveCluster cluster({"--set", "inputs.random=400"});
  ::kill(cluster.cards[2]["pid"], SIGSTOP);
  CHECK(eventually(
      [&] { return !events_in(cluster.folder / "run/logs/node-0.jsonl", "suspected").empty(); }));
  ::kill(cluster.cards[2]["pid"], SIGCONT);
  CHECK(cluster.launcher.wait().code == 0);
  CHECK_FALSE(events_in(cluster.folder / "run/logs/node-0.jsonl", "readmitted").empty());
}

TEST_CASE("a restarted node is a new process under the old identity, and is taken back") {
  const Folder folder;
  CHECK(test::interpol(
            {"run", example("crash"), "--set", "inputs.random=150", "--out", folder / "run"})
            .code == 0);
  const std::vector<Json> lives = events_in(folder / "run/logs/node-1.jsonl", "usage");
  CHECK(lives.front()["pid"] != lives.back()["pid"]);
  CHECK(read_json(folder / "run/result.json")["nodes"][0]["verdicts"].back() == ".111.1");
}

TEST_CASE("nodes listen on loopback, and strangers there change nothing") {
  LiveCluster cluster;
  const HostPort address = cluster.address_of(0);
  CHECK(address.host == "127.0.0.1");
  std::deque<RawSocket> idlers;
  for (int visit = 0; visit < 100; ++visit) {
    idlers.push_back(RawSocket::connected_to(address.port));
    RawSocket::connected_to(address.port).reset();
    RawSocket::connected_to(address.port).send(Bytes(2000, 0xff));
  }
  CHECK(cluster.launcher.wait().code == 0);
}

TEST_CASE("a port that is taken is exit 3, by name") {
  RawSocket holder;
  const std::string port = std::to_string(holder.listen());
  const Outcome outcome =
      test::interpol({"run", example("honest"), "--set", "nodes=1", "--port", port});
  CHECK(outcome.code == 3);
  check_contains(outcome.err, "127.0.0.1:" + port);
}

TEST_CASE("a thousand tiny rounds do not stall") {
  const Folder folder;
  CHECK(
      test::interpol({"run", example("honest"), "--set", "nodes=3", "--set", "polynomial.random=9",
                      "--set", "inputs.random=1000", "--out", folder / "run"})
          .code == 0);
  const std::vector<Json> ends = events_in(folder / "run/logs/node-0.jsonl", "finished");
  size_t stalls = 0;
  for (size_t i = 1; i < ends.size(); ++i)
    stalls += ends[i]["ns"].get<int64_t>() - ends[i - 1]["ns"].get<int64_t>() > 35'000'000 ? 1 : 0;
  CHECK(ends.size() == 1000);
  CHECK(stalls < 100);
}

TEST_CASE(
    "deadlines that cannot be met, as on an overloaded machine, lose nothing and evict nobody") {
  for (const char* protocol : {"evict", "coded"}) {
    CHECK(test::interpol({"run", example("honest"), "--set", "timeout_ms=0.2", "--set",
                          "polynomial.random=100000", "--set", "inputs.random=60", "--set",
                          "data_blocks=4", "--set", fmt::format("protocol={}", protocol)})
              .code == 0);
  }
  CHECK(
      test::interpol(
          {"run", example("honest"), "--set", "timeout_ms=100", "--set",
           R"(adversaries=[{"nodes": [3], "behavior": "delay", "delay_ms": 250, "from_round": 9}])"})
          .code == 0);
}

TEST_CASE("a run is never overwritten, and its folder can be reported again from anywhere") {
  const Folder folder;
  folder.write("naïve data/f 1.txt", "1\n2\n3\n");
  const std::string scenario = folder.write(
      "naïve data/s.json",
      R"({"polynomial": {"file": "f 1.txt"}, "inputs": {"values": [10]}, "nodes": 2, "expect": {"outputs": [321]}})");
  REQUIRE(test::interpol({"run", scenario, "--trace", "--out", folder / "résumé 1"}).code == 0);
  const std::string result = content_of(folder / "résumé 1/result.json");
  CHECK(test::interpol({"run", scenario, "--out", folder / "résumé 1"}).code == 2);
  std::filesystem::remove_all(folder / "naïve data");
  std::filesystem::rename(folder / "résumé 1", folder / "moved");
  CHECK(test::interpol({"report", folder / "moved", "--json"}).out == result);

  const Json trace = read_json(folder / "moved/trace.json")["traceEvents"];
  for (const char* phase : {"s", "f"})
    CHECK(std::ranges::count_if(trace, [&](const Json& event) { return event["ph"] == phase; }) ==
          6);
}

TEST_CASE("a polynomial file that changes mid-run gives the right values or a clear error") {
  for (const bool is_packed : {false, true}) {
    const Folder folder;
    std::string path = folder.write("f.txt", "1 2 3 4 5 6 7 8 9 10 11 12");
    if (is_packed)
      test::interpol({"pack", std::exchange(path, folder / "f.pack"), "--out", folder / "f.pack"});
    LiveCluster cluster(
        {"--set", "polynomial.file=" + path, "--set",
         R"(adversaries=[{"nodes": [1], "behavior": "corrupt", "from_round": 190}])", "--set",
         "expect=null"});
    std::string content = content_of(path);
    content[content.size() - (is_packed ? 40 : 1)] ^= 1;
    folder.write(Path(path).filename(), content);
    const Outcome outcome = cluster.launcher.wait();
    CHECK(outcome.code == (is_packed ? 3 : 0));
    if (is_packed) check_contains(outcome.err, "changed while it was in use");
  }
}
