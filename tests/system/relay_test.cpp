// The protocol relay, as a user meets it.

#include "helpers/common.h"
#include "helpers/seeds.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kRelayed = R"({"protocol": "relay", "nodes": 12, "group_size": 3, "fanout": 2,
    "polynomial": {"random": 96}, "rows": 12, "inputs": {"random": 4},
    "adversaries": [{"nodes": [1], "behavior": "corrupt"}, {"nodes": [2], "behavior": "silent"}],
    "expect": {"evicted": [1]}})";

}  // namespace

TEST_CASE("a relayed result has a verdict for each peer heard, and a report gives it again") {
  const Folder folder;
  const std::string scenario = folder.write("s.json", kRelayed);
  for (const char* engine : {"sim", "cluster"}) {
    const Outcome outcome =
        test::interpol({"run", scenario, "--engine", engine, "--json", "--out", folder / engine});
    REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
    const Json result = outcome.json();
    for (const Json& node : result["nodes"]) {
      const NodeList peers = node["peers"];
      CHECK(std::ranges::count(peers, 2) == 0);
      for (const std::string verdicts : node["verdicts"]) {
        REQUIRE(verdicts.size() == peers.size());
        for (size_t i = 0; i < peers.size(); ++i) CHECK((verdicts[i] != '0' || peers[i] == 1));
      }
    }
    CHECK(test::interpol({"report", folder / engine, "--json"}).json() == result);
  }
  const std::string story = test::interpol({"explain", folder / "sim"}).out;
  check_contains(story, "stopped at the first honest node; no honest node passed one on");
  check_contains(story, "the lie is caught");
}

TEST_CASE("relaying nodes that are started by hand, with a roster, dial their spares") {
  const Folder folder;
  const Outcome outcome = shell(R"sh(
    for id in {0..11}; do
      entries+=("{\"address\": \"127.0.0.$((id + 1)):$2\", \"key\": \"$("$0" identity --out key$id)\"}")
    done
    (IFS=,; echo "{\"nodes\": [${entries[*]}]}") >roster
    for id in {0..11}; do
      timeout 60 "$0" node "$1" --roster roster --identity key$id --rendezvous host$id & pids+=($!)
    done
    for pid in "${pids[@]}"; do wait $pid || exit; done
    for id in {1..11}; do cp host$id/logs/* host0/logs; done
    "$0" report host0 --json)sh",
                                {folder.write("s.json", kRelayed), "23917"});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  // Only a block is ever computed for another node, and that has one row.
  const Json result = outcome.json();
  for (const Json& node : result["nodes"])
    CHECK((node["honest"] == false || node["recomputed_rows"] <= 2 * 4));
}

TEST_CASE("a crowd's result, logs and report grow no faster than its nodes") {
  const auto sizes_at = [](size_t nodes) {
    const Folder folder;
    const Outcome outcome = test::interpol(
        {"run", folder.write("s.json", kRelayed), "--engine", "sim", "--out", folder / "run",
         "--set", fmt::format("nodes={}", nodes), "--set", "inputs.random=1", "--set", "rows=96"});
    CHECK_MESSAGE(outcome.code == 0, outcome.err);
    check_contains(content_of(folder / "run/report.html"), "How far lies got");
    return std::array{content_of(folder / "run/result.json").size() / nodes,
                      content_of(folder / "run/logs/node-0.jsonl").size(),
                      content_of(folder / "run/report.html").size()};
  };
  const auto [few, many] = std::pair(sizes_at(300), sizes_at(300 * seeds(16)));
  for (size_t i = 0; i < few.size(); ++i) CHECK(many.at(i) < few.at(i) * 5 / 4);
}

TEST_CASE("an attack program sees the rows of a relayed share, and its lie is caught") {
  const Outcome outcome = test::interpol(
      {"run", kSource / "scenarios/attacks/swap.json", "--allow-programs", "--json", "--engine",
       "sim", "--set", "protocol=relay", "--set", "group_size=2", "--set", "fanout=2"});
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
  check_contains(outcome.json()["verdict"], "evicted");
}

TEST_CASE("a cheater that takes its partner's clients and drops them costs them no rows for good") {
  const Folder folder;
  // Nodes 0 and 4 are a first group, and nodes 1, 3 and 7 take its rows from node 0.
  folder.write("poach.py", R"(
import json, sys
for line in sys.stdin:
    seen, sent = json.loads(line), [{}]
    if seen["type"] == "send" and seen["kind"] == "share" and seen["to"] == 0:
        sent = []
    elif seen["type"] == "send" and seen["kind"] == "share" and seen["to"] == 2 and seen["round"] <= 4:
        sent += [{"to": to, "kind": "share" if seen["round"] < 4 else "rejected"} for to in (1, 3, 7)]
    print(json.dumps(sent), flush=True)
)");
  const std::string scenario = folder.write("s.json", R"({"protocol": "relay", "nodes": 8,
      "group_size": 2, "fanout": 4, "polynomial": {"random": 4096}, "rows": 80,
      "inputs": {"random": 40}, "network": {"latency_ms": 10},
      "adversaries": [{"nodes": [4], "behavior": "program", "command": ["python3", "poach.py"]}]})");
  const Json result =
      test::interpol({"run", scenario, "--engine", "sim", "--allow-programs", "--json"}).json();
  REQUIRE(result["nodes"][0]["group"] == result["nodes"][4]["group"]);
  for (const size_t client : {1, 3, 7}) CHECK(result["nodes"][client]["recomputed_rows"] <= 20);
}

TEST_CASE("a search under relay draws gangs that know the tree, and finds nothing") {
  const Folder folder;
  const Outcome outcome = test::interpol(
      {"explore", folder.write("s.json", kRelayed), "--runs", std::to_string(seeds(800))});
  CHECK_MESSAGE(outcome.code == 0, outcome.out);
  check_contains(outcome.out, "a gang that fills a group");
  check_contains(outcome.out, "cheating only at upper levels");
}
