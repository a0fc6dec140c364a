#include "helpers/checks.h"
#include "helpers/program.h"
#include "helpers/simulation.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kMaster =
    R"({"matrix": {"random": [120, 40]}, "inputs": {"random": 6}, "nodes": 12, "front": true, "verifiers": []})";

std::string experiment_case(const std::string& name) {
  return content_of(kSource / "tests/nodes/experiments/cases" / (name + ".json"));
}

double answered_ms(const Simulation& simulation) {
  return to_milliseconds(simulation.judgement.answered);
}

// The mean of the k-th smallest of n exponential variables of mean 1.
double order_statistic(size_t k, size_t n) {
  double mean = 0;
  for (size_t i = 0; i < k; ++i) mean += 1.0 / static_cast<double>(n - i);
  return mean;
}

Notes notes_of(const std::string& scenario, const Names& overrides) {
  Json document = parse_json(scenario);
  for (const std::string& assignment : overrides) apply_override(document, assignment);
  Notes notes;
  make_plan(parse_scenario(document, "s.json"), notes);
  return notes;
}

}  // namespace

TEST_CASE("every protocol but relay takes a master, a front beside equals, and a few verifiers") {
  for (const Protocol& protocol : kProtocols) {
    if (protocol.relays()) continue;
    for (const Names& roles : {Names{}, {"verifiers=null"}, {"front=false", "verifiers=[0, 7]"}}) {
      for (const char* redundancy : {"copies=3", "tolerate=1"}) {
        const Names settings =
            roles + Names{fmt::format("protocol={}", protocol.name()), "data_blocks=4", redundancy};
        INFO(join(settings, " "));
        CHECK(Simulation(kMaster, settings).failure() == "");
      }
    }
  }
}

TEST_CASE("the baselines with a master run on real processes") {
  for (const char* protocol : {"replicate", "coded-unverified", "majority"}) {
    const Outcome outcome =
        run_text(kMaster, {"--set", fmt::format("protocol={}", protocol), "--set", "nodes=6",
                           "--set", "data_blocks=2", "--set", "copies=3", "--set", "tolerate=1"});
    CHECK_MESSAGE(outcome.code == 0, protocol, outcome.err);
  }
}

TEST_CASE("a keyless code corrects as many as it tolerates, and the first copy is believed") {
  const auto wrong_with = [](const Names& settings, const char* liars) {
    // The liars answer first, and well before the others.
    const Judgement judgement =
        Simulation(
            kMaster,
            settings +
                Names{"cost.multiplication_ns=1000",
                      fmt::format(R"(adversaries=[{{"nodes": {}, "behavior": "corrupt"}}])", liars),
                      fmt::format(R"(cost.slow=[{{"nodes": {}, "factor": 0.1}}])", liars)})
            .judgement;
    return judgement.wrong_outputs.value() + judgement.missing_outputs;
  };
  const Names code{"protocol=coded-unverified", "data_blocks=6"};
  CHECK(wrong_with(code + Names{"tolerate=0"}, "[1]") == 6);
  CHECK(wrong_with(code + Names{"tolerate=1"}, "[1]") == 0);
  CHECK(wrong_with(code + Names{"tolerate=1"}, "[1, 2]") == 6);
  CHECK(wrong_with(code + Names{"tolerate=2"}, "[1, 2]") == 0);
  CHECK(wrong_with({"protocol=replicate", "copies=3"}, "[1]") == 6);
  CHECK(wrong_with({"protocol=majority", "data_blocks=4"}, "[1]") == 0);
  CHECK(complaint([&] {
          plan_of(kMaster, code + Names{"tolerate=4"});
        }).find("tolerate: expected a whole number from 0 to 3") != std::string::npos);
}

TEST_CASE("under exponential stragglers, rounds take what order statistics give") {
  const auto round_ms = [](const Names& settings) {
    const Names common{"matrix.random=[480, 50]", "inputs.random=300",
                       "cost.multiplication_ns=1000", "cost.stragglers.mean=2", "referee=false"};
    return answered_ms(Simulation(kMaster, common + settings)) / 300;
  };
  const auto near = [](double value) { return doctest::Approx(value).epsilon(0.15).scale(0); };
  constexpr double kAloneMs = 24;
  CHECK(round_ms({"protocol=unchecked"}) == near(kAloneMs / 12 * (1 + order_statistic(12, 12))));
  // The least of three exponential variables has a third of the mean.
  CHECK(round_ms({"protocol=replicate", "copies=3"}) ==
        near(kAloneMs / 4 * (1 + order_statistic(4, 4) / 3)));
  // Decoding is the master's own work, which the formula leaves out.
  CHECK(round_ms({"protocol=coded-unverified", "data_blocks=8", "tolerate=0",
                  R"(cost.slow=[{"nodes": 12, "factor": 0.001}])"}) ==
        near(kAloneMs / 8 * (1 + order_statistic(8, 12))));
}

TEST_CASE("one slow node does not delay the answers of a code") {
  const std::string scenario = experiment_case("straggler");
  for (const Names& code : {Names{"protocol=coded"}, {"protocol=coded-unverified", "tolerate=0"}}) {
    for (const Names& roles : {Names{}, {"front=true", "verifiers=[]"}}) {
      const Simulation slow(scenario, code + roles);
      CHECK(answered_ms(slow) <
            1.2 * answered_ms(Simulation(scenario, code + roles + Names{"cost.slow=[]"})));
      if (roles.empty()) CHECK(slow.judgement.duration > 5 * slow.judgement.answered);
    }
  }
}

TEST_CASE("no node receives faster than its downlink") {
  const auto megabits_a_second = [](const Names& settings) {
    const Simulation simulation(experiment_case("incast"), settings + Names{"nodes=16"});
    double bits = 0;
    for (NodeId node = 0; node < 16; ++node)
      bits += 8.0 * static_cast<double>(simulation.run.nodes[node].total().bytes_sent);
    return bits / answered_ms(simulation) / 1000;
  };
  for (const auto& [setting, limit] : std::map<std::string, double>{
           {"seed=1", 10},
           {"network.downlink_mbps=2", 2},
           {R"(network.links=[{"nodes": 16, "downlink_mbps": 40}])", 40}}) {
    const double rate = megabits_a_second({setting});
    CHECK(rate <= limit);
    CHECK(rate > 0.9 * limit);
  }
  CHECK(megabits_a_second({R"(network.links=[{"nodes": "0-15", "uplink_mbps": 0.25}])"}) <= 4);
}

TEST_CASE("among equals, a downlink as fast as the uplink costs next to nothing") {
  const Names equals{"front=false", "verifiers=null", "nodes=8"};
  const auto duration = [&](const char* downlink) {
    return to_milliseconds(
        Simulation(experiment_case("incast"), equals + Names{downlink}).judgement.duration);
  };
  CHECK(duration("network.downlink_mbps=10") < 1.05 * duration("network.downlink_mbps=1e6"));
}

TEST_CASE("a node can crash twice") {
  const Simulation simulation(experiment_case("second-crash"));
  CHECK(simulation.failure() == "");
  std::vector<Round> crashes;
  for (const Cheated& crash : simulation.run.nodes[3].all<Cheated>())
    crashes.push_back(crash.round);
  CHECK(crashes == std::vector<Round>{10, 60});
  CHECK(simulation.run.nodes[3].lives.size() == 3);
  const Outcome real = run_text(experiment_case("second-crash"));
  CHECK(real.code == 0);
  CHECK(real.json()["nodes"][3]["lives"].size() == 3);
}

TEST_CASE("slow nodes can be counted, and are then not the cheaters") {
  const Plan plan =
      plan_of(kMaster, {R"(adversaries=[{"nodes": {"count": 6}, "behavior": "corrupt"}])",
                        R"(cost.slow=[{"nodes": {"fraction": 0.5}, "factor": 4}])"});
  for (NodeId node = 0; node < 12; ++node)
    CHECK(plan.scenario.cost.slowness[node] == (plan.scenario.is_honest(node) ? 4 : 1));
}

TEST_CASE("the world needs no file") {
  const NetworkModel network = plan_of(kMaster, {"network.regions=world"}).network;
  // From Washington to Frankfurt is 6,530 km, which light takes 33 ms to cross in glass.
  CHECK(to_milliseconds(network.one_way(0, 1)) == doctest::Approx(56).epsilon(0.03));
}

TEST_CASE("a setting that can have no effect gets a note") {
  CHECK(notes_of(kMaster, {}).empty());
  for (
      const auto& [settings, word] : std::vector<std::pair<Names, std::string>>{
          {{"tolerate=1"}, "tolerate has no effect under evict"},
          {{"copies=2"}, "copies has no effect"},
          {{"data_blocks=2"}, "data_blocks has no effect"},
          {{"protocol=unchecked", "parities=2"}, "parities has no effect"},
          {{"protocol=coded", "data_blocks=2", "check=per-peer"}, "check has no effect"},
          {{"protocol=replicate", "copies=5"}, "some blocks have more"},
          {{"batch=4", "batches=[3, 3]"}, "batch has no effect"},
          {{R"(network.links=[{"nodes": 1}])"}, "has no rate"},
          {{R"(network.cuts=[{"from": 1, "to": 2, "from_round": 9}])"},
           "cuts[0] starts in round 9"},
          {{R"(cost.slow=[{"nodes": 1, "factor": 2}, {"nodes": 1, "factor": 3}])"}, "replaces"},
          {{R"(adversaries=[{"nodes": 1, "behavior": "crash"}, {"nodes": 1, "behavior": "crash", "from_round": 3}])"},
           "has it down"}}) {
    const Notes notes = notes_of(kMaster, settings);
    CHECK_MESSAGE(join(notes, "; ").find(word) != std::string::npos, word);
  }
}
