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
  check_contains(seen["slow"], "waited for node");
  CHECK(cluster.process.wait().code == 0);
}
