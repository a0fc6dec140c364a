#include "helpers/common.h"
#include "helpers/simulation.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kWaitingBase =
    R"({"polynomial": {"random": 65536}, "inputs": {"random": 400}, "nodes": 8, "referee": false, "timeout_ms": 200, "network": {"latency_ms": 1}})";

double duration_of(const Names& overrides) {
  const Simulation simulation(kWaitingBase, overrides);
  CHECK(simulation.failure() == "");
  return to_milliseconds(simulation.judgement.duration);
}

std::string delay_by(double milliseconds) {
  return fmt::format(R"(adversaries=[{{"nodes": [7], "behavior": "delay", "delay_ms": {}}}])",
                     milliseconds);
}

}  // namespace

TEST_CASE("no delay costs more than the allowance, unless patience is fixed") {
  const double calm = duration_of({});
  for (const double delay : test::some_of({0.5, 1.0, 2.0, 10.0, 90.0, 190.0}))
    CHECK(duration_of({delay_by(delay)}) < 2.2 * calm + 100);
  CHECK(duration_of({delay_by(190), "patience=fixed"}) > 150 * 190);
}

// Each victim's wait is passed on to the others while they wait for a majority.
TEST_CASE("cheaters gain nothing by delaying each honest node in turn") {
  Json scripts;
  for (int round = 0; round < 400; round += 2) {
    scripts.push_back({{"nodes", "5-7"},
                       {"behavior", "delay"},
                       {"delay_ms", 15},
                       {"targets", round / 2 % 5},
                       {"from_round", round},
                       {"to_round", round}});
    scripts.push_back({{"nodes", "5-7"},
                       {"behavior", "delay"},
                       {"delay_ms", 14},
                       {"from_round", round + 1},
                       {"to_round", round + 1}});
  }
  CHECK(duration_of({"adversaries=" + scripts.dump()}) < 2.2 * duration_of({}) + 100);
}

TEST_CASE("with no patience a slow network costs no more than working alone") {
  const Names slow{"cost.multiplication_ns=100", "inputs.random=20", "network.latency_ms=50",
                   "patience=none"};
  const double alone = 20 * 65536 * 100 / 1e6;
  for (const char* protocol : {"evict", "coded", "majority", "unchecked"})
    CHECK(duration_of(slow + Names{fmt::format("protocol={}", protocol), "data_blocks=2"}) <
          1.3 * alone);
  CHECK(duration_of(slow + Names{"network.latency_ms=0"}) < 0.4 * alone);
}

TEST_CASE("jitter among honest nodes sets off no recomputing") {
  for (const char* nodes : test::some_of({"nodes=4", "nodes=24"})) {
    const Simulation simulation(kWaitingBase,
                                {nodes, "network.latency_ms=10", "network.jitter_ms=10"});
    CHECK(simulation.run.nodes[0].recomputed_rows() == 0);
  }
}

TEST_CASE("a node that has fallen far behind catches up without computing") {
  const Simulation simulation(
      kWaitingBase,
      {"cost.multiplication_ns=1000", "inputs.random=60", "timeout_ms=40",
       R"(network.cuts=[{"from": ["1-7"], "to": [0], "from_round": 10, "to_round": 10}])"});
  const std::vector<RoundRecord>& rounds = simulation.run.nodes[0].rounds;
  CHECK(std::ranges::count_if(rounds, [](const RoundRecord& round) {
          return round.started && round.served_rows == 0 && round.recomputed_rows == 0;
        }) > 0);
  CHECK(simulation.run.nodes[1].rounds.back().verdicts == "1.111111");
}

TEST_CASE("a side that is cut off for long does not run ahead for good") {
  for (const char* groups : {"[[0]]", "[[0, 1, 2, 3]]", "[[0, 1], [2, 3, 4]]"}) {
    const Simulation simulation(
        kWaitingBase,
        {fmt::format(R"(network.partitions=[{{"groups": {}, "from_round": 20, "to_round": 80}}])",
                     groups)});
    for (const NodeRecord& node : simulation.run.nodes)
      CHECK(node.rounds.back().served_rows * 8 == simulation.run.facts.rows);
  }
}

TEST_CASE("two nodes that trail the others by a round do not wait for each other for good") {
  const Simulation simulation(R"({"polynomial": {"random": 1}, "inputs": {"random": 92}, "nodes": 5,
      "network": {"latency_ms": 30, "partitions": [{"groups": [[0, 2]], "to_round": 3},
                                                   {"groups": [[1]], "to_round": 1}]}})");
  CHECK(simulation.rounds_of<Readmitted>(1, 0).size() == 1);
  CHECK(simulation.failure() == "");
  const Simulation fixed(
      R"({"polynomial": {"random": 1}, "inputs": {"random": 112}, "nodes": 5, "patience": "fixed",
      "network": {"latency_ms": 30, "partitions": [{"groups": [[0, 1]], "to_round": 10}]}})");
  CHECK(fixed.rounds_of<Readmitted>(2, 0).size() == 1);
}

TEST_CASE("rounds that are slowed for a straggler do not slow each other") {
  const Simulation simulation(R"({"nodes": 7, "front": true, "standing": true, "seed": 635863,
      "network": {"latency_ms": 1}, "adversaries": [{"nodes": [0], "behavior": "twin", "to_round": 0}],
      "ledger": {"store": "table", "transactions":
          {"synthetic": {"accounts": 1, "blocks": 50, "per_block": 1}}}})");
  // A round is two latencies, and a slowed one at most two and a half times as long.
  CHECK(simulation.run.nodes[1].last_output() < std::chrono::milliseconds(50 * 2 * 4));
}
