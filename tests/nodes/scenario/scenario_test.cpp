#include "helpers/common.h"
#include "helpers/simulation.h"
#include "nodes/record/result.h"
#include "nodes/scenario/faults.h"

using namespace interpol;
using test::plan_of;

namespace {

const std::string kBase = R"({"polynomial": {"random": 100}, "inputs": {"random": 2}, "nodes": 4})";

}  // namespace

TEST_CASE("a wrong scenario is refused with its key and what is allowed") {
  const std::vector<std::pair<Names, std::string>> cases{
      {{"node=4"}, "s.json: unknown key \"node\"; did you mean \"nodes\""},
      {{"nodes=null"}, "\"nodes\" is missing"},
      {{"nodes=2.5"}, "nodes: expected a whole number from 1 to 100,000"},
      {{"protocol=evicts"}, "protocol: \"evicts\" is unknown"},
      {{"protocol=coded"}, "needs \"data_blocks\""},
      {{"protocol=coded", "data_blocks=2", "field=3"}, "too small for a Reed-Solomon code"},
      {{"rows=101"}, "rows: 101 is more"},
      {{"format=2"}, "later interpol"},
      {{R"(inputs={"values": [1, 2.5]})"}, "inputs.values[1]"},
      {{R"(inputs={"values": [[1, 2]]})"}, "expected 1 number, not 2"},
      {{R"(inputs={"values": []})"}, "empty"},
      {{R"(adversaries=[{"nodes": [4], "behavior": "silent"}])"},
       "adversaries[0].nodes[0] (nodes count from 0): expected a whole number from 0 to 3"},
      {{R"(adversaries=[{"nodes": [1], "behaviour": "silent"}])"}, "did you mean \"behavior\""},
      {{R"(adversaries=[{"nodes": [1], "behavior": "silent", "how": "zeros"}])"},
       "unknown key \"how\""},
      {{R"(adversaries=[{"nodes": [1], "behavior": "lazy", "from_round": 3, "to_round": 2}])"},
       "to_round"},
      {{R"(adversaries=[{"nodes": [1], "behavior": "cover-up"}])"}, "needs a ledger"},
      {{R"(network.partitions=[{"groups": [[0, 1], [1]]}])"}, "node 1 is in two groups"},
      {{"network.loss=1"}, "network.loss"},
      {{"expect.outputs=[1]"}, "the run has 2"},
      {{"nodes"}, "expected KEY=VALUE"}};
  for (const auto& each : cases) CHECK_REFUSED(plan_of(kBase, each.first), each.second);
}

TEST_CASE("a setting replaces the keys that it is an alternative to") {
  const Plan plan =
      plan_of(kBase, {"security_bits=40", "parities=9", "inputs.values=[1,2,3]", "field=2^130-5"});
  CHECK(plan.settings.parities == 9);
  CHECK(plan.rounds == 3);
}

TEST_CASE("the resolved scenario gives the same run") {
  for (const char* name : {"starter", "multivariate", "ledger", "coded"}) {
    const Plan plan = plan_of(test::content_of(test::example(name)));
    const test::Simulation first(plan);
    const test::Simulation again(plan.resolved_scenario("."));
    CHECK(format_result(first.run, first.judgement) == format_result(again.run, again.judgement));
    CHECK(plan.scenario_digest() == plan_of(plan.resolved_scenario(".")).scenario_digest());
  }
}

TEST_CASE("generated data never changes") {
  CHECK(test::Simulation(kBase).judgement.agreed ==
        Outputs{"7628416864152790107", "7029549399132075364"});
}

TEST_CASE("a table's node can lie in the round before its order, so it stays a cheater") {
  for (
      const auto& [work, is_honest] :
      {std::pair{
           R"("ledger": {"store": "table", "transactions": {"synthetic": {"accounts": 9, "blocks": 9, "per_block": 1}}})",
           false},
       {R"("polynomial": {"random": 9}, "inputs": {"random": 9})", true}}) {
    Faults faults(parse_scenario(parse_json(fmt::format(R"({{{}, "nodes": 4}})", work)), "s"));
    faults.apply(Fault::cheat(3, "corrupt", {}, 5));
    faults.apply({Fault::Kind::kBehave, 5, 3});
    CHECK(parse_scenario(faults.replay(), "replay").is_honest(3) == is_honest);
    CHECK(faults.cheats_of(3, 5).empty());
  }
}
