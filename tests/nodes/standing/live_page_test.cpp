#include "helpers/common.h"
#include "helpers/standing_cluster.h"
#include "helpers/standing_ledger.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("every button of the live page works, and hostile text stays text") {
  if (shell("command -v chromium && command -v node").code != 0)
    return skip("chromium or node is not installed");
  const std::string hostile = R"(</script><img src=x onerror="window.hacked=1"><!--)";
  StandingCluster cluster({"--set", "name=" + Json(hostile).dump()});
  const Outcome outcome =
      execute({"node", kSource / "tests/nodes/standing/press_buttons.js",
               cluster.page.substr(0, cluster.page.size() - 1), cluster.folder / "profile"});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  const Json seen = outcome.json();
  REQUIRE(seen["errors"] == Json::array());
  CHECK(seen["hacked"] == false);
  check_contains(seen["name"], hostile);
  check_contains(seen["refusal"], "is not an integer");
  check_contains(seen["story"], "and the right value is");
  CHECK(seen["storyOfNewcomer"] != seen["story"]);
  check_contains(seen["slow"], " ms for node");
  check_contains(seen["reason"], "It ");
  CHECK(seen["needsDelay"] == true);
  CHECK(seen["delays"] == "running, cheats as delay delay_ms=2");
  check_contains(seen["ending"], "The front finished");
  check_contains(seen["report"], cluster.folder / "run/report.html");
  CHECK(seen["isDisabled"] == true);
  CHECK(seen["faultsAtEnd"] == "The nodes have ended.");
  CHECK(seen["value"] == "f(1) = 80200\n");
  check_contains(seen["futileRestart"], "It stays evicted");
  check_contains(seen["newcomer"], "passed, 0 failed");
  CHECK(cluster.process.wait().code == 0);
}

TEST_CASE("a node that flooded is a member again once it has been restarted") {
  StandingCluster cluster;
  cluster.ctl({"cheat", "2", "flood"});
  REQUIRE(eventually([&] {
    cluster.query();
    return cluster.node(2)["reason"] == "it sent more than an honest node would";
  }));
  cluster.ctl({"behave", "2"});
  cluster.ctl({"restart", "2"});
  CHECK(cluster.comes_to_be(2, "member"));
  CHECK(cluster.ctl({"stop"}).code == 0);
}

TEST_CASE("a standing table says that it has stalled, and what an order can and cannot do") {
  StandingLedger ledger(
      R"({"ledger": {"store": "table", "transactions": {"synthetic": {"accounts": 2000, "blocks": 2000, "per_block": 20}}},
    "nodes": 8, "data_blocks": 6, "timeout_ms": 400})",
      20);
  REQUIRE(ledger.reaches(2));
  CHECK(ledger.ctl({"replace", "3"}).err == "A newcomer is taking the seat of node 3.\n");
  REQUIRE(eventually([&] {
    const Json node = ledger.status()["nodes"][3];
    return node["standing"] == "member" && node["arrival"] == "" && node["passed"] > 0;
  }));
  check_contains(ledger.ctl({"cheat", "7", "corrupt"}).err, "It keeps a parity shard");
  for (const char* node : {"0", "1"}) ledger.ctl({"cheat", node, "corrupt"});
  REQUIRE(eventually([&] { return ledger.status()["waiting"] == true; }));
  const Json status = ledger.status();
  for (const Json& node : status["nodes"]) CHECK(node["passed"] <= status["round"].get<int>() + 1);
  const std::string summary = ledger.stop().out;
  check_contains(summary, ", as a newcomer");
  check_contains(summary, " invalid), and then stalled, because too few nodes were right");
}
