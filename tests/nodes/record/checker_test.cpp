#include "helpers/common.h"
#include "helpers/simulation.h"
#include "nodes/record/result.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kLiar = R"({"polynomial": {"random": 40000}, "inputs": {"random": 12}, "nodes": 8,
    "adversaries": [{"nodes": [2], "behavior": "corrupt"}]})";
const std::string kTwoLives = R"({"nodes": 5, "data_blocks": 3, "ledger": {"store": "table",
    "transactions": {"synthetic": {"accounts": 200, "blocks": 100, "per_block": 2}}},
    "churn": [{"nodes": [4], "leave_round": 2, "return_round": 4, "newcomer": true},
              {"nodes": [4], "leave_round": 60, "return_round": 62, "newcomer": true}]})";

}  // namespace

TEST_CASE("work and traffic are judged on any network with no outage, and time on a timely one") {
  for (const char* network :
       {"network.regions=world", "network.bandwidth_mbps=15", "network.loss=0.000001",
        R"(cost.slow=[{"nodes": [5], "factor": 1.01}])"}) {
    INFO(std::string(network));
    const Simulation simulation(kLiar, {network});
    const Checks& checks = simulation.judgement.checks;
    CHECK(checks[Clause::kWork].status == Status::kHeld);
    CHECK(checks[Clause::kTraffic].status == Status::kHeld);
    CHECK(checks[Clause::kTime].status == Status::kNotChecked);
    check_contains(format_summary(simulation.run, simulation.judgement),
                   "bounded harm (2 of its 7 clauses applied)");

    Run doctored = simulation.run;
    doctored.nodes[0].lives[0].round_multiplications *= 4;
    CHECK(judge(doctored).checks[Clause::kWork].status == Status::kBroke);
  }
}

TEST_CASE("every life of a seat is judged, by the rounds that the scenario gives it") {
  const Simulation simulation(kTwoLives);
  REQUIRE(simulation.failure() == "");
  const auto termination_without = [&](Round first, Round end, const std::optional<Event>& event) {
    Run doctored = simulation.run;
    NodeRecord& node = doctored.nodes[4];
    std::fill(node.outputs.begin() + first, node.outputs.begin() + end, Output());
    if (event) node.incidents.push_back({Time(), *event});
    return judge(doctored).checks[Promise::kTermination];
  };
  const Check idle = termination_without(4, 60, std::nullopt);
  CHECK(idle.status == Status::kBroke);
  check_contains(idle.detail, "of its life from round 4 to 60");
  // What a node says of itself excuses nothing.
  CHECK(termination_without(62, 95, Arrived{95}).status == Status::kBroke);
  CHECK(termination_without(90, 100, RoundsSkipped{90, 10}).status == Status::kBroke);
}

TEST_CASE("a peer cannot serve its probation in small rounds and lapse in each large one") {
  Json scenario = parse_json(R"({"functions": {"big": {"matrix": {"random": [400, 200]}},
      "small": {"matrix": {"random": [5, 4]}}}, "inputs": {"random": 240}, "nodes": 5,
      "network": {"latency_ms": 1}})");
  for (Round round = 0; round < 240; ++round) {
    scenario["calls"].push_back(round % 40 == 39 ? "big" : "small");
    if (round % 40 == 39)
      scenario["adversaries"].push_back(
          {{"nodes", {4}}, {"behavior", "silent"}, {"from_round", round}, {"to_round", round}});
  }
  const Simulation simulation(to_text(scenario));
  CHECK(simulation.failure() == "");
  CHECK(simulation.rounds_of<Suspected>(0, 4) == std::vector<Round>{39, 79});
}

TEST_CASE("a shipped scenario checks recovery") {
  const Simulation simulation(content_of(example("recovery")));
  CHECK(simulation.judgement.checks[Clause::kRecovery].status == Status::kHeld);
  CHECK(simulation.rounds_of<Readmitted>(0, 2).size() == 1);
}
