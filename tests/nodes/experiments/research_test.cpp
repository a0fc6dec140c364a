#include "helpers/common.h"
#include "helpers/simulation.h"
#include "nodes/experiments/grid.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kSmall =
    R"({"polynomial": {"random": 400}, "inputs": {"random": 4}, "nodes": 8})";

Names values_of(const std::string& text) {
  return Grid::parse({"key=" + text}, {}, 1).values.front();
}

}  // namespace

TEST_CASE("a round among stragglers takes the expected maximum of n draws") {
  const std::string job =
      R"({"polynomial": {"random": 16384}, "rows": 128, "inputs": {"random": 600}, "nodes": 8, "patience": "fixed",
      "cost": {"multiplication_ns": 1000}, "referee": false})";
  const auto duration = [&](const std::string& mean) {
    return to_milliseconds(Simulation(job, {"cost.stragglers.mean=" + mean}).judgement.duration);
  };
  // 1 plus the eighth harmonic number. Checking comes after the wait, so it adds only its mean.
  const double checking = 5.0 * 256 / (2048 + 5 * 256);
  CHECK(duration("2") / duration("1") ==
        doctest::Approx((1 - checking) * (1 + 761.0 / 280) + checking * 2).epsilon(0.1));
}

TEST_CASE("each distribution of stragglers has its mean, and never speeds a node up") {
  for (const std::string name : {"shifted-exponential", "pareto", "lognormal"}) {
    const CostModel cost =
        plan_of(kSmall, {"cost.stragglers.mean=1.5", "cost.stragglers.distribution=" + name})
            .scenario.cost;
    std::vector<double> factors;
    for (Round round = 0; round < 40'000; ++round) factors.push_back(cost.straggling(0, 1, round));
    CHECK(std::ranges::min(factors) >= 1);
    CHECK(std::accumulate(factors.begin(), factors.end(), 0.0) / 40'000 ==
          doctest::Approx(1.5).epsilon(0.01));
  }
}

TEST_CASE("cheaters by count and fraction are apart, and follow the seed") {
  const std::string both =
      R"(adversaries=[{"nodes": {"fraction": 0.3}, "behavior": "corrupt"}, {"nodes": {"count": 5}, "behavior": "silent"}])";
  CHECK(plan_of(kSmall, {both}).scenario.cheaters() == 7);
  CHECK(plan_of(kSmall, {both}).scenario.adversaries[0].nodes !=
        plan_of(kSmall, {both, "seed=1"}).scenario.adversaries[0].nodes);
  CHECK_REFUSED(plan_of(kSmall, {both, "nodes=5"}),
                "adversaries[1].nodes: that is 5 nodes, but only 4 are left");
}

TEST_CASE("expect bounds time, work and who is suspected") {
  const Names crash{R"(adversaries=[{"nodes": 3, "behavior": "crash"}])"};
  CHECK(
      Simulation(
          kSmall,
          crash +
              Names{
                  R"(expect={"suspected": [3], "max_duration_ms": 100, "max_multiplications": 10000})"})
          .failure() == "");
  check_contains(Simulation(kSmall, crash + Names{"expect.suspected=[]"}).failure(),
                 "suspected node 3");
  check_contains(Simulation(kSmall, {"expect.max_duration_ms=0.001"}).failure(), "the rounds took");
  check_contains(Simulation(kSmall, {"expect.max_multiplications=10"}).failure(),
                 "multiplications");
}

TEST_CASE("a sweep's values may be ranges and powers") {
  CHECK(values_of("4..6,9") == Names{"4", "5", "6", "9"});
  CHECK(values_of("2^18..2^20x2") == Names{"262144", "524288", "1048576"});
  CHECK(values_of("0..0.3+0.1") == Names{"0", "0.1", "0.2", "0.3"});
  CHECK(values_of("2^61-1,../a.txt,1.50") == Names{"2^61-1", "../a.txt", "1.50"});
  CHECK_REFUSED(values_of("8..4"), "is no range");
}

TEST_CASE("a sweep varies keys together, is extended, and reports rates") {
  const Folder folder;
  const auto sweep = [&](const std::string& nodes, const std::string& blocks,
                         const std::string& repeat) {
    return test::interpol(
        {"sweep", folder.write("s.json", kSmall), "--engine", "sim", "--out", folder / "out",
         "--repeat", repeat, "--set", "protocol=unchecked", "--set",
         R"(adversaries=[{"nodes": 0, "behavior": "corrupt", "how": "random", "to_round": 0}])",
         "--vary", "nodes=" + nodes, "--vary", "data_blocks=" + blocks, "--together",
         "nodes,data_blocks"});
  };
  check_contains(sweep("4,8", "3,6", "1").out, "2 of 2 runs ended");
  const auto written = std::filesystem::last_write_time(folder / "out/rows/1.json");
  const Outcome extended = sweep("2,4,8", "1,3,6", "2");
  check_contains(extended.out, "6 of 6 runs ended");
  check_contains(extended.out, "wrong_rate");
  CHECK(std::filesystem::last_write_time(folder / "out/rows/1.json") == written);
  check_contains(content_of(folder / "out/results.csv"), "\n1,0,8,6,");
  for (const char* run : {"0", "1"})
    CHECK(Json::parse(content_of(folder / "out/rows/" + run + ".json"))["wrong_rate"] == 0.25);
  CHECK(sweep("4", "3", "1").code == 2);
  check_contains(sweep("4,8", "3", "1").err, "nodes has 2 values, but data_blocks has 1");
}

TEST_CASE("explain works a simulated round by hand, and shows no real node's key") {
  const Folder folder;
  for (const std::string engine : {"sim", "cluster"})
    test::interpol({"run", example("small-example"), "--engine", engine, "--out", folder / engine});
  const std::string worked = test::interpol({"explain", folder / "sim"}).out;
  for (const char* part :
       {"z = (1, 10)", "w: 1·1 + 2·10 = 21", "the lie is caught. The right share is (3).",
        "f: 1·21 + 3·3 = 30", "Why node 1 was evicted"})
    check_contains(worked, part);
  const std::string real = test::interpol({"explain", folder / "cluster"}).out;
  check_contains(real, "Why node 1 was evicted");
  CHECK(real.find("Λ") == std::string::npos);
  CHECK(test::interpol({"explain", folder / "sim", "--round", "4"}).code == 2);
}

TEST_CASE("virtual time is charged for sealing, recovering senders and reading rows") {
  const auto grows_with = [](const std::string& scenario, const std::string& key) {
    return Simulation(scenario, {"cost." + key + "=1000"}).judgement.duration >
           Simulation(scenario, {"cost." + key + "=0"}).judgement.duration;
  };
  const std::string ledger =
      R"({"nodes": 2, "ledger": {"rules": "ethereum", "transactions": {"synthetic": {"accounts": 30, "blocks": 5, "per_block": 9}}}})";
  for (const char* key : {"sealing_ns", "recovery_us", "transaction_us", "scaling_ns"})
    CHECK(grows_with(ledger, key));
  CHECK(!grows_with(kSmall, "read_byte_ns"));
  CHECK(grows_with(content_of(example("corrupt")), "read_byte_ns"));
}

TEST_CASE(
    "a leaked key leaves the shape alone and voids the bound, and the closing wait is shown") {
  const Simulation leaked(kSmall, {R"(adversaries=[{"nodes": 3, "behavior": "leaked-key"}])"});
  CHECK(leaked.run.facts.rows == plan_of(kSmall).rows);
  CHECK(leaked.run.facts.error_bound_log2 == 0);
  const Simulation silent(
      kSmall, {R"(adversaries=[{"nodes": 3, "behavior": "silent"}])", "timeout_ms=1000"});
  CHECK(to_milliseconds(silent.judgement.closing) > 500);
}
