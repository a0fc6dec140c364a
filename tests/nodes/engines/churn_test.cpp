#include <csignal>

#include "helpers/common.h"
#include "helpers/live_cluster.h"
#include "helpers/simulation.h"
#include "helpers/standing_cluster.h"
#include "helpers/standing_ledger.h"
#include "nodes/engines/rendezvous.h"

using namespace interpol;
using namespace interpol::test;

namespace {

std::string table(const std::string& keys, size_t blocks, const char* rules = "ethereum") {
  return fmt::format(R"({{"ledger": {{"store": "table", "rules": "{}",
      "transactions": {{"synthetic": {{"accounts": 400, "blocks": {}, "per_block": 3}}}},
      "inject": [{{"block": 7, "kind": "overspend"}}, {{"block": {}, "kind": "replay"}}]}}, {}}})",
                     rules, blocks, blocks - 2, keys);
}

std::string absence(int node, size_t leave, size_t back, bool is_newcomer) {
  return fmt::format(
      R"("churn": [{{"nodes": [{}], "leave_round": {}, "return_round": {}, "newcomer": {}}}])",
      node, leave, back, is_newcomer);
}

Json result_of(const std::string& scenario, const char* engine) {
  const Outcome outcome = run_text(scenario, {"--engine", engine});
  REQUIRE_MESSAGE(outcome.code == 0, engine, outcome.err);
  return outcome.json();
}

}  // namespace

TEST_CASE("every honest seat gets a newcomer beside a liar, and the decisions are a quiet run's") {
  for (const char* rules : {"ethereum", "evm"}) {
    const std::string cluster = R"("nodes": 16, "data_blocks": 12, "timeout_ms": 500)";
    const Json quiet = result_of(table(cluster, 190, rules), "sim");
    for (const char* engine : {"sim", "cluster"}) {
      INFO(std::string(rules), " ", std::string(engine));
      const Json result =
          result_of(table(cluster + R"(, "churn": [{"every": 12, "away": 2, "newcomer": true}],
                "adversaries": [{"nodes": [2], "behavior": "corrupt", "from_round": 14}])",
                          190, rules),
                    engine);
      CHECK(result["outputs"] == quiet["outputs"]);
      CHECK(result["ledger"]["valid_blocks"] == 188);
      for (const Json& node : result["nodes"]) {
        if (node["id"] == 2) continue;
        REQUIRE(node["lives"].size() == 2);
        CHECK(node["lives"][1]["join_bytes"] > 0);
        CHECK(node["outputs"].back() == quiet["outputs"].back());
      }
    }
  }
}

TEST_CASE("a node that was away for 10 blocks is a member within 20 more, early or late") {
  for (const size_t leave : test::some_of({100, 4000})) {
    const Simulation simulation(table(R"("nodes": 4, "network": {"latency_ms": 5}, )" +
                                          absence(1, leave, leave + 10, false),
                                      leave + 40),
                                {"ledger.transactions.synthetic.accounts=20000"});
    CHECK(simulation.failure() == "");
    const std::vector<Round> back = simulation.rounds_of<Readmitted>(0, 1);
    REQUIRE(back.size() == 1);
    CHECK(back[0] <= leave + 30);
    // It fetches what changed, and the state has more than 40 bytes for each account.
    CHECK(simulation.run.nodes[1].lives[1].intake.join_bytes < 20000 * 40 / 8);
  }
}

TEST_CASE("a node that was away too long joins as a newcomer does") {
  const Json result = result_of(table(R"("nodes": 4, )" + absence(1, 5, 90, false), 110), "sim");
  CHECK(result["nodes"][1]["lives"][1]["first_round"] == 90);
  CHECK(result["nodes"][1]["outputs"][89].is_null());
  CHECK(result["spare_nodes"][50] == 0);
  CHECK(result["spare_nodes"][109] == 1);
}

TEST_CASE("every node restarts in turn, though the code can lose only one") {
  for (const char* engine : {"sim", "cluster"}) {
    const Json result = result_of(
        table(R"("nodes": 4, "data_blocks": 3, "churn": [{"every": 20, "away": 5}])", 100), engine);
    for (const Json& node : result["nodes"]) {
      CHECK(node["lives"].size() == 2);
      CHECK(std::ranges::none_of(node["outputs"], &Json::is_null));
    }
  }
}

TEST_CASE("a newcomer whose peers all lie outputs nothing, and says why") {
  for (const char* engine : {"sim", "cluster"}) {
    const Outcome outcome =
        run_text(table(R"("nodes": 5, "data_blocks": 3, "front": true, "adversaries":
            [{"nodes": "0-3", "behavior": "corrupt", "targets": [4], "from_round": 7}], )" +
                           absence(4, 5, 8, true),
                       30),
                 {"--engine", engine});
    CHECK(outcome.code == 1);
    check_contains(outcome.json()["verdict"], "node 4 could not join in round 8, since so many");
    const Json outputs = outcome.json()["nodes"][4]["outputs"];
    CHECK(std::all_of(outputs.begin() + 5, outputs.end(), std::mem_fn(&Json::is_null)));
  }
}

TEST_CASE("once the state is lost, no newcomer gets it from the opening") {
  const Simulation lost(table(R"("nodes": 16, "data_blocks": 14, "network": {"latency_ms": 25},
      "churn": [{"every": 6, "away": 10, "newcomer": true}])",
                              120));
  CHECK(lost.judgement.missing_outputs > 0);
  for (const NodeRecord& node : lost.run.nodes) {
    for (const Arrived& arrival : node.all<Arrived>()) CHECK(arrival.round > 0);
  }
}

TEST_CASE("a table's front can restart, though it has no shard") {
  const Simulation simulation(table(R"("nodes": 6, "front": true, "adversaries":
      [{"nodes": [6], "behavior": "crash", "from_round": 3, "restart_round": 6}])",
                                    20));
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[6].outputs[19] == "valid");
}

TEST_CASE("a newcomer joins though n - K - 1 peers lie to it, withhold or leave") {
  for (const char* behavior :
       {R"("corrupt", "targets": [7])", R"("silent", "targets": [7])", R"("malformed")",
        R"("mutate")", R"("stale")", R"("flood")", R"("crash")"}) {
    for (const char* gang : test::some_of({"0, 1", "1, 5", "5, 6"})) {
      INFO(std::string(behavior), " ", std::string(gang));
      const Simulation simulation(
          table(fmt::format(R"("nodes": 8, "data_blocks": 5, "network": {{"latency_ms": 5}}, {},
              "adversaries": [{{"nodes": [{}], "from_round": 9, "behavior": {}}}])",
                            absence(7, 5, 10, true), gang, behavior),
                40));
      CHECK(simulation.failure() == "");
      CHECK(simulation.run.nodes[7].outputs[39] == "valid");
    }
  }
}

TEST_CASE("a polynomial's newcomers read the matrix, and owe outputs from when they come") {
  for (const char* engine : {"sim", "cluster"}) {
    for (const char* protocol : {"evict", "coded"}) {
      const Json result = result_of(
          fmt::format(R"({{"polynomial": {{"random": 400}}, "inputs": {{"random": 40}}, "nodes": 4,
              "protocol": "{}", "data_blocks": 3, "network": {{"latency_ms": 5}}, {}}})",
                      protocol, absence(2, 5, 10, true)),
          engine);
      const Json& outputs = result["nodes"][2]["outputs"];
      CHECK(outputs[7].is_null());
      CHECK(outputs[10] == result["outputs"][10]);
      CHECK(outputs[39] == result["outputs"][39]);
      CHECK(result["missing_outputs"] == 0);
    }
  }
}

TEST_CASE("a seat changes hands only by the operator's admission, and never back") {
  const Folder folder;
  const Identity owner(draw_identity());
  const Identity stranger(draw_identity());
  std::filesystem::create_directory(folder / "peers");
  const Rendezvous peers(folder / "");
  peers.name_operator(owner.public_key());
  const auto claim = [&](const PublicKey& key, unsigned life, std::optional<Admission> admission) {
    peers.publish(1, {{HostPort::parse("127.0.0.1:1"), key}, {}, life, admission});
    return peers.card(1).value().contact.key;
  };
  const PublicKey first = Identity(draw_identity()).public_key();
  const PublicKey second = Identity(draw_identity()).public_key();
  const PublicKey third = Identity(draw_identity()).public_key();
  REQUIRE(claim(first, 0, {}) == first);
  CHECK(claim(second, 1, {}) == first);
  CHECK(claim(second, 1, Admission::issue(stranger, 1, 1, 1, second)) == first);
  CHECK(claim(second, 1, Admission::issue(owner, 2, 1, 1, second)) == first);
  CHECK(claim(second, 1, Admission::issue(owner, 1, 1, 1, third)) == first);
  CHECK(claim(second, 1, Admission::issue(owner, 1, 1, 1, second)) == second);
  CHECK(claim(third, 2, Admission::issue(owner, 1, 2, 2, third)) == third);
  CHECK(claim(second, 3, Admission::issue(owner, 1, 1, 1, second)) == third);
}

TEST_CASE("an operator gets an evicted node's seat back") {
  StandingCluster cluster;
  cluster.ctl({"cheat", "1", "corrupt"});
  REQUIRE(cluster.comes_to_be(1, "evicted"));
  CHECK(cluster.ctl({"replace", "1"}).code == 0);
  CHECK(cluster.comes_to_be(1, "member"));
  CHECK(cluster.ctl({"stop"}).code == 0);
  const Outcome outcome = cluster.process.wait();
  CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
}

TEST_CASE("a standing table outlives its nodes, whether they are replaced or restarted") {
  StandingLedger ledger(table(R"("nodes": 4, "timeout_ms": 400)", 6000), 10);
  REQUIRE(ledger.goes_on(20));
  for (int node = 0; node < 4; ++node) {
    INFO(node);
    const std::string id = std::to_string(node);
    REQUIRE(ledger.ctl({"kill", id}).code == 0);
    // The code can lose one, so this shows that the last one does its part again.
    REQUIRE(ledger.goes_on(20));
    if (node == 2) ledger.folder.write("run/peers/2.state", "damaged");
    REQUIRE(ledger.ctl({node < 2 ? "replace" : "restart", id}).code == 0);
    REQUIRE(eventually([&] { return ledger.status()["nodes"][node]["standing"] == "member"; }));
  }
  REQUIRE(ledger.goes_on(20));
  ledger.ctl({"stop"});
  const Outcome outcome = ledger.process.wait();
  CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
  const Json nodes = read_json(ledger.folder / "run/result.json")["nodes"];
  for (const Json& node : nodes) CHECK(node["lives"].size() == 2);
  check_contains(outcome.err + content_of(ledger.folder / "run/logs/node-2.err"),
                 "joins as a newcomer");
}

TEST_CASE("an order that would lose a table is refused, and a killed run's keys are removed") {
  StandingLedger ledger(table(R"("nodes": 4)", 600), 20);
  const auto secrets = [&] {
    return shell(R"(find "$1" -name '*.state' -o -name work)", {ledger.folder / "run"}).out;
  };
  REQUIRE(eventually([&] { return ledger.ctl({"status", "--json"}).json()["round"] > 12; }));
  REQUIRE(ledger.ctl({"kill", "0"}).code == 0);
  const Outcome refused = ledger.ctl({"replace", "1"});
  CHECK(refused.code == 2);
  check_contains(refused.err, "could lose the ledger's state");
  const int round = ledger.ctl({"status", "--json"}).json()["round"];
  CHECK(eventually([&] { return ledger.ctl({"status", "--json"}).json()["round"] > round + 5; }));
  CHECK(ledger.ctl({"replace", "1", "--force"}).code == 0);

  check_contains(secrets(), "2.state");
  ::kill(ledger.process.pid(), SIGKILL);
  REQUIRE(eventually([&] {
    test::interpol({"report", ledger.folder / "run"});
    return is_present(ledger.folder / "run/result.json");
  }));
  CHECK(secrets() == "");
}

TEST_CASE("a standing table that has lost too many says that it waits, and a new life is honest") {
  StandingLedger ledger(table(R"("nodes": 4, "timeout_ms": 400)", 6000), 10);
  REQUIRE(ledger.reaches(3));
  REQUIRE(ledger.ctl({"cheat", "0", "corrupt"}).code == 0);
  REQUIRE(eventually([&] { return ledger.status()["nodes"][0]["standing"] == "evicted"; }));
  REQUIRE(ledger.ctl({"cheat", "1", "silent"}).code == 0);
  REQUIRE(eventually([&] { return ledger.status()["waiting"] == true; }));
  // The open round is still one in which the last life was to be silent.
  REQUIRE(ledger.ctl({"restart", "1"}).code == 0);
  REQUIRE(ledger.goes_on(5));
  REQUIRE(ledger.ctl({"cheat", "2", "corrupt"}).code == 0);
  CHECK(eventually([&] { return ledger.status()["waiting"] == true; }));
  CHECK(ledger.status()["nodes"][3]["state"] == "running");
}

TEST_CASE("the closing exchange waits for a node whose link comes back during it") {
  const Outcome outcome = run_text(
      R"({"polynomial": {"random": 1}, "inputs": {"random": 31}, "nodes": 6, "protocol": "coded", "data_blocks": 1,
      "network": {"latency_ms": 30}, "churn": [{"away": 1, "every": 4}], "adversaries": [
      {"nodes": 5, "behavior": "crash", "from_round": 1}, {"nodes": 5, "behavior": "corrupt", "targets": [1]}]})",
      {"--engine", "sim"});
  CHECK(outcome.code == 0);
  CHECK(outcome.json()["nodes"][3]["evicted"][0]["node"] == 5);
}
