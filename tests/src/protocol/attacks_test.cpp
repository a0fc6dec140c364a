#include "helpers/common.h"
#include "helpers/simulation.h"

using namespace interpol;
using test::Simulation;

namespace {

std::string attack(const std::string& name) {
  return test::content_of(test::kSource / "tests/src/protocol/attacks" / (name + ".json"));
}

void check_held(const Simulation& simulation, std::initializer_list<Clause> clauses) {
  CHECK(simulation.failure() == "");
  for (const Clause clause : clauses) {
    const Check& check = simulation.judgement.checks[clause];
    CHECK_MESSAGE(check.status == Status::kHeld, check.detail);
  }
}

void check_met(const Simulation& simulation, std::initializer_list<Clause> clauses) {
  CHECK(simulation.failure() == "");
  for (const Clause clause : clauses) {
    const ClauseCheck& check = simulation.judgement.checks[clause];
    CHECK_MESSAGE((check.ratio && !check.is_past_bound), check.detail);
  }
}

}  // namespace

TEST_CASE("attacks by a minority stay within three times the control") {
  for (const std::string name :
       {"just-in-time", "split-views", "every-other-round", "planted-round", "borrowed-lateness",
        "endless-farewell", "evidence-echo"}) {
    INFO(name);
    const Simulation simulation(attack(name));
    // These two have networks that are not timely, so the bounds are met without being promised.
    const auto check =
        name == "planted-round" || name == "borrowed-lateness" ? check_met : check_held;
    check(simulation, {Clause::kWork, Clause::kTraffic, Clause::kTime});
    const Cost& control = simulation.run.facts.harm_terms.value().control.value();
    CHECK(simulation.judgement.cost.work <= 1.6 * control.work);
    CHECK(simulation.judgement.cost.traffic <= 3 * control.traffic);
  }
}

TEST_CASE("a node that waits for a cheater is not left far behind by those that do not") {
  for (const char* name :
       test::some_of({"outrun-with-floods", "outrun-after-evictions", "outrun-by-silence"})) {
    const Simulation simulation(attack(name));
    check_held(simulation, {Clause::kWork, Clause::kTraffic, Clause::kTime});
    CHECK(simulation.judgement.cost.work <=
          2.5 * simulation.run.facts.harm_terms.value().control.value().work);
  }
}

TEST_CASE("many proofs in the last round reach everyone") {
  const Simulation simulation(attack("proofs-overflow"), {"batch=4", "inputs.random=16"});
  CHECK(simulation.judgement.checks[Promise::kAccountability].status == Status::kHeld);
  CHECK(simulation.run.nodes[1].evictions().size() == 22);
  check_met(simulation, {Clause::kWorkAlone});
}

TEST_CASE("a node that was late because it waited for a cheater is soon taken back") {
  const Simulation simulation(attack("borrowed-lateness"));
  const std::vector<Round> out = simulation.rounds_of<Suspected>(1, 0);
  const std::vector<Round> back = simulation.rounds_of<Readmitted>(1, 0);
  REQUIRE(out.size() == back.size());
  for (size_t i = 0; i < out.size(); ++i) CHECK(back[i] - out[i] <= 16);
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[1].rounds.back().verdicts == "1.11111111111111");
}

TEST_CASE("one lost round leaves no mark") {
  const Simulation simulation(attack("one-lost-round"));
  check_held(simulation, {Clause::kRecovery});
  CHECK(simulation.run.nodes[0].recomputed_rows() <= 2 * simulation.run.facts.rows);
  CHECK(simulation.run.nodes[0].rounds[30].verdicts == ".111");
}

TEST_CASE("a node that is cut off from the start does not run ahead, though it is faster alone") {
  const Simulation simulation(
      R"({"polynomial": {"random": 2}, "inputs": {"random": 95}, "nodes": 3, "network": {"latency_ms": 30,
          "partitions": [{"from_round": 6, "to_round": 6, "groups": [[1]]}, {"to_round": 11, "groups": [[1, 2]]}]}})");
  check_held(simulation, {Clause::kRecovery});
}

// Its last share is sent after ten seconds, and a node that waited for it would have checked it.
TEST_CASE("old shares do not renew the closing wait, on a cluster") {
  const test::Outcome outcome = test::run_text(attack("endless-farewell"));
  CHECK(outcome.code == 0);
  CHECK(outcome.json()["nodes"][0]["verdicts"].back() == ".11.");
}

TEST_CASE("several floods by one node add up, and do not multiply") {
  const auto sent_with = [](size_t floods) {
    Json scenario =
        parse_json(R"({"polynomial": {"random": 9}, "inputs": {"random": 1}, "nodes": 3})");
    scenario["adversaries"] = std::vector(floods, Json{{"nodes", 2}, {"behavior", "flood"}});
    return Simulation(to_text(scenario)).run.nodes[2].total().messages_sent;
  };
  CHECK(sent_with(3) > 2 * sent_with(1));
  CHECK(sent_with(3) < 4 * sent_with(1));
}

TEST_CASE("each check can fail") {
  const auto status_after = [](const std::string& scenario, auto promise,
                               const std::function<void(Run&)>& spoil) {
    Run run = Simulation(scenario).run;
    CHECK(judge(run).checks[promise].status == Status::kHeld);
    spoil(run);
    const Judgement judgement = judge(run);
    CHECK_FALSE(judgement.failures.empty());
    return judgement.checks[promise].status;
  };
  const std::string liar =
      R"({"polynomial": {"random": 400000}, "rows": 400, "inputs": {"random": 100}, "nodes": 4,
          "adversaries": [{"nodes": [3], "behavior": "corrupt", "targets": [0], "to_round": 0}]})";
  const auto breaks = [&](auto promise, const std::function<void(Run&)>& spoil) {
    CHECK(status_after(liar, promise, spoil) == Status::kBroke);
  };
  breaks(Promise::kIntegrity, [](Run& run) { run.nodes[1].outputs[5] = "1"; });
  breaks(Promise::kTermination, [](Run& run) { run.nodes[1].outputs[5] = {}; });
  breaks(Promise::kNoFraming,
         [](Run& run) { run.nodes[1].add({}, Evicted{2, 0, FalseEvidence{}}); });
  breaks(Promise::kAccountability, [](Run& run) { run.nodes[1].incidents.clear(); });
  breaks(Clause::kWork, [](Run& run) { run.nodes[1].lives[0].round_multiplications *= 4; });
  breaks(Clause::kWorkAlone, [](Run& run) { run.nodes[1].lives[0].round_multiplications *= 4; });
  breaks(Clause::kTraffic, [](Run& run) { run.nodes[1].lives[0].bytes_sent *= 4; });
  breaks(Clause::kTime,
         [](Run& run) { run.nodes[1].rounds[9].finished = std::chrono::seconds(9); });
  breaks(Clause::kRecovery, [](Run& run) { run.nodes[1].add({}, Suspected{2, 0}); });
}

TEST_CASE("a result says of each promise that it held, broke, or why it was not checked") {
  for (const char* engine : {"sim", "cluster"}) {
    const Json promises =
        test::interpol({"run", test::example("cheaters"), "--json", "--engine", engine})
            .json()["promises"];
    CHECK(promises.size() == 6);
    CHECK(promises["accountability"]["status"] == "held");
    CHECK(promises["bounded_harm"]["clauses"]["work"]["status"] == "held");
    CHECK(promises["bounded_harm"]["clauses"]["time_alone"]["status"] == "not checked");
    CHECK(promises["secrecy"]["detail"] != "");
  }
  const Json expected = test::interpol({"run", test::example("unchecked"), "--json"}).json();
  CHECK(expected["promises"]["integrity"]["status"] == "broke");
  CHECK(expected["failures"].empty());
}
