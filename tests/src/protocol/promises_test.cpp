#include "helpers/common.h"
#include "helpers/simulation.h"
#include "nodes/record/result.h"

using namespace interpol;
using test::Simulation;

namespace {

const std::string kBase =
    R"({"polynomial": {"random": 5000}, "rows": 60, "inputs": {"random": 12}, "nodes": 6, "network": {"latency_ms": 10}})";
const std::string kCoded =
    R"({"polynomial": {"random": 100000}, "inputs": {"random": 10}, "nodes": 12, "protocol": "coded", "data_blocks": 6})";

}  // namespace

TEST_CASE("a liar's rows are recomputed once, and then spread over the rest") {
  const Simulation simulation(
      kBase, {R"(adversaries=[{"nodes": [2], "behavior": "corrupt", "from_round": 3}])"});
  CHECK(simulation.failure() == "");
  const NodeRecord& node = simulation.run.nodes[0];
  CHECK(node.rounds[2].verdicts == ".11111");
  CHECK(node.rounds[3].verdicts == ".10111");
  CHECK(node.rounds[4].verdicts == ".1.111");
  CHECK(node.recomputed_rows() == 10);
  CHECK(node.rounds[3].served_rows == 10);
  CHECK(node.rounds[4].served_rows == 12);
}

TEST_CASE("a lie to one peer gets the liar evicted by all, in the next round or after the last") {
  for (const Round round : {4, 11}) {
    const Simulation simulation(
        kBase,
        {fmt::format(
            R"(adversaries=[{{"nodes": [2], "behavior": "corrupt", "targets": [0], "from_round": {0}, "to_round": {0}}}])",
            round)});
    CHECK(simulation.rounds_of<Evicted>(0, 2) == std::vector{round});
    CHECK(simulation.rounds_of<Evicted>(5, 2) == std::vector{std::min<Round>(round + 1, 11)});
  }
}

TEST_CASE(
    "with no signature the eviction stays local, and peers cover once they have heard of it") {
  const Simulation simulation(
      kBase, {R"(adversaries=[{"nodes": [2], "behavior": "bad-signature", "targets": [0]}])"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[0].evictions().size() == 1);
  CHECK(simulation.run.nodes[1].evictions().empty());
  CHECK(simulation.run.nodes[0].rounds[0].recomputed_rows == 10);
  CHECK(simulation.run.nodes[0].rounds[1].recomputed_rows == 8);
  CHECK(simulation.run.nodes[0].recomputed_rows() == 18);
}

TEST_CASE("a silent peer is suspected, and waited for only once") {
  const Simulation simulation(
      kBase, {"timeout_ms=1000",
              R"(adversaries=[{"nodes": [2], "behavior": "silent", "from_round": 3}])"});
  CHECK(simulation.rounds_of<Suspected>(0, 2) == std::vector<Round>{3});
  CHECK(simulation.judgement.evictions.empty());
  CHECK(simulation.judgement.duration < std::chrono::milliseconds(1200));
}

TEST_CASE("after a crash, a delay or a partition a node gets its rows back and has every output") {
  for (
      const char* fault :
      {R"(adversaries=[{"nodes": [2], "behavior": "crash", "from_round": 3, "restart_round": 6}])",
       R"(adversaries=[{"nodes": [2], "behavior": "delay", "delay_ms": 150, "from_round": 3, "to_round": 3}])",
       R"(network.partitions=[{"groups": [[2]], "from_round": 3, "to_round": 6}])",
       R"(network.cuts=[{"from": [2], "to": [0], "from_round": 3, "to_round": 6}])"}) {
    INFO(fault);
    const Simulation simulation(kBase, {"inputs.random=40", "timeout_ms=100", fault});
    CHECK(simulation.failure() == "");
    CHECK_FALSE(simulation.rounds_of<Readmitted>(0, 2).empty());
    CHECK(simulation.run.nodes[0].rounds.back().verdicts == ".11111");
    CHECK(simulation.run.nodes[0].rounds.back().served_rows == 10);
    CHECK(simulation.run.nodes[2].outputs == simulation.run.facts.right_outputs.value());
  }
}

TEST_CASE(
    "a share that arrives exactly at its deadline counts, and one a moment later evicts nobody") {
  const std::string free =
      R"(cost={"multiplication_ns": 0, "signature_us": 0, "message_us": 0, "byte_ns": 0})";
  CHECK(Simulation(kBase, {free, "timeout_ms=10"}).run.nodes[0].incidents.empty());
  const Simulation late(kBase, {free, "timeout_ms=9.999"});
  CHECK_FALSE(late.rounds_of<Suspected>(0, 1).empty());
  CHECK(late.failure() == "");
}

TEST_CASE("a flood at most doubles a node's work") {
  const Simulation flooded(kBase, {R"(adversaries=[{"nodes": [1, 2, 3], "behavior": "flood"}])"});
  const uint64_t calm = Simulation(kBase).judgement.typical.round_multiplications;
  CHECK(flooded.failure() == "");
  CHECK(flooded.judgement.typical.round_multiplications > calm);
  CHECK(flooded.judgement.typical.round_multiplications <= 2 * calm);
}

TEST_CASE("a flood that never ends holds nobody up, and a lie inside it is still caught") {
  const std::string big =
      R"({"polynomial": {"random": 5000}, "inputs": {"random": 1000}, "nodes": 9})";
  const Simulation flooded(big, {R"(adversaries=[{"nodes": "5-8", "behavior": "flood"},
      {"nodes": [8], "behavior": "corrupt", "from_round": 990, "to_round": 990}])",
                                 R"(cost.slow=[{"nodes": "5-8", "factor": 0.001}])"});
  CHECK(flooded.run.nodes[0].all<Suspected>().at(0).lapse == Lapse::kFlooded);
  CHECK(flooded.run.nodes[0].evictions().size() == 1);
  CHECK(flooded.judgement.duration < Simulation(big).judgement.duration * 3 / 2);
}

TEST_CASE("modelled signatures give the same result as real ones") {
  for (const char* name : {"frame", "bad-signature", "last-round-lie", "mutate"}) {
    const Plan plan = test::plan_of(test::content_of(test::example(name)));
    const auto result = [&](bool is_modelled) {
      const Run run = make_run(plan, Engine::kSimulator,
                               simulate(plan, {.has_modelled_signatures = is_modelled}), {});
      return format_result(run, judge(run));
    };
    CHECK(result(true) == result(false));
  }
}

TEST_CASE("any shape works, down to one coefficient and one node") {
  for (const int size : {1, 2, 7, 100}) {
    for (const int nodes : {1, 2, 5, 13}) {
      for (const char* protocol : {"evict", "coded", "replicate"}) {
        CHECK(
            Simulation(kBase, {"rows=null", "batch=5", fmt::format("polynomial.random={}", size),
                               fmt::format("nodes={}", nodes), fmt::format("protocol={}", protocol),
                               fmt::format("data_blocks={}", (nodes + 1) / 2)})
                .failure() == "");
      }
    }
  }
}

TEST_CASE("a tall matrix decodes to NTL's values") {
  for (const char* rows : test::some_of({"rows=2048", "rows=2309"})) {
    for (const char* field : {"field=goldilocks", "field=2^521-1", "field=gf2:0x11d"})
      CHECK(Simulation(kBase, {rows, field, "nodes=1", "batch=3", "inputs.random=3"}).failure() ==
            "");
  }
}

TEST_CASE("with keys the code survives n - K liars; without, half as many") {
  const auto with_liars = [](int count, const std::string& protocol) {
    return Simulation(
        kCoded,
        {"protocol=" + protocol,
         fmt::format(R"(adversaries=[{{"nodes": "0-{}", "behavior": "corrupt"}}])", count - 1)});
  };
  CHECK(with_liars(6, "coded").failure() == "");
  CHECK(with_liars(6, "coded").run.nodes[11].recomputed_rows() == 0);
  const Simulation past_the_code = with_liars(7, "coded");
  CHECK(past_the_code.failure() == "");
  test::check_contains(format_summary(past_the_code.run, past_the_code.judgement),
                       "more than n - K");
  CHECK(with_liars(3, "coded-unverified").failure() == "");
  CHECK(with_liars(6, "coded-unverified").failure() != "");
}

TEST_CASE("under coded, a node 100 times slower holds nobody up") {
  const std::string slow = R"(cost.slow=[{"nodes": [5], "factor": 100}])";
  const auto end_of = [](const Simulation& simulation) {
    return to_milliseconds(simulation.run.nodes[0].rounds.back().finished.value());
  };
  const std::string latency = "network.latency_ms=1";
  CHECK(end_of(Simulation(kCoded, {latency, slow})) <=
        1.02 * end_of(Simulation(kCoded, {latency})));
  CHECK(end_of(Simulation(kCoded, {latency, slow, "protocol=evict"})) >
        5 * end_of(Simulation(kCoded, {latency, "protocol=evict"})));
}

TEST_CASE("under coded, announcing a proof holds no round open") {
  const Simulation simulation(
      kCoded,
      {"network.latency_ms=10",
       R"(adversaries=[{"nodes": [1], "behavior": "corrupt", "targets": [0], "from_round": 2}])"});
  CHECK(simulation.run.nodes[11].evictions().size() == 1);
  CHECK(to_milliseconds(simulation.judgement.duration) < 10.5 * 10);
}

TEST_CASE("a proof whose request was lost is asked for again, long before the end") {
  const Simulation simulation(
      kBase,
      {"inputs.random=40", "timeout_ms=100",
       R"(network.cuts=[{"from": ["1-5"], "to": [0], "from_round": 3, "to_round": 3}])",
       R"(adversaries=[{"nodes": [2], "behavior": "corrupt", "targets": [0], "from_round": 2}])"});
  CHECK(simulation.rounds_of<Evicted>(5, 2).at(0) < 15);
}

TEST_CASE("over a small field, forgeries happen, and no more often than the run reports") {
  const uint64_t runs = 3 * test::seeds(500);
  for (const char* check : {"combined", "per-peer"}) {
    for (const char* behavior : {"corrupt", "collude", "adaptive"}) {
      Plan plan = test::plan_of(fmt::format(
          R"({{"field": 251, "parities": 1, "matrix": {{"random": [6, 2]}}, "inputs": {{"random": 3}}, "nodes": 3, "protocol": "recompute", "check": "{}",
        "adversaries": [{{"nodes": [1, 2], "behavior": "{}"}}]}})",
          check, behavior));
      int fooled = 0;
      for (plan.scenario.seed = 0; plan.scenario.seed < runs; ++plan.scenario.seed)
        fooled += Simulation(plan).judgement.wrong_outputs > 0 ? 1 : 0;
      const double bound = std::exp2(Simulation(plan).run.facts.error_bound_log2.value());
      MESSAGE(std::string(check), " ", std::string(behavior), ": ", fooled, " of ", runs,
              " against a bound of ", bound);
      CHECK(bound < 0.3);
      CHECK(fooled > 0);
      CHECK(fooled < bound * runs);
    }
  }
}
