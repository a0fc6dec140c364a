#include "helpers/common.h"
#include "helpers/standing_cluster.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("every button of the live page works, and hostile text stays text") {
  if (shell("command -v chromium && command -v node").code != 0)
    return skip("chromium or node is not installed");
  const std::string hostile = R"(</script><img src=x onerror="window.hacked=1"><!--)";
  StandingCluster cluster({"--set", "name=" + Json(hostile).dump()});
  const Outcome outcome = execute({"node", kSource / "tests/nodes/standing/press_buttons.js",
                                   cluster.page, cluster.folder / "profile"});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  const Json seen = outcome.json();
  REQUIRE(seen["errors"] == Json::array());
  CHECK(seen["hacked"] == false);
  check_contains(seen["name"], hostile);
  check_contains(seen["refusal"], "is not an integer");
  check_contains(seen["story"], "and the right value is");
  CHECK(seen["storyOfNewcomer"] != seen["story"]);
  check_contains(seen["slow"], "waited for node");
  check_contains(seen["reason"], "It ");
  CHECK(seen["needsDelay"] == true);
  CHECK(seen["delays"] == "running, cheats as delay delay_ms=2");
  check_contains(seen["ending"], "The front finished");
  check_contains(seen["report"], cluster.folder / "run/report.html");
  CHECK(seen["isDisabled"] == true);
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
