#include <set>
#include "helpers/common.h"
#include "helpers/simulation.h"
#include "nodes/experiments/explore.h"

using namespace interpol;
using test::Simulation;

namespace {

Path case_file(const std::string& name) {
  return test::kSource / "tests/src/protocol/cases" / (name + ".json");
}

Json run_case(const std::string& name) {
  const test::Outcome outcome =
      test::interpol({"run", case_file(name), "--engine", "sim", "--allow-programs", "--json"});
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
  return outcome.json();
}

// The same attack by just under half of the nodes, with `unasked` in place of its program.
Json scaled(const std::string& name, size_t nodes, double latency_ms) {
  const std::map<std::string, Json> programs{
      {"early.py", {{"kind", "share"}, {"ahead", 150}}},
      {"squat.py", {{"kind", "supplement"}, {"wrong", true}}},
      {"fetch.py", {{"kind", "fetch"}}},
      {"stale.py", {{"kind", "share"}, {"behind", 31}, {"wrong", true}}}};
  const NodeList gang = all_nodes((nodes - 1) / 2);
  Json scenario = parse_json(test::content_of(case_file(name)));
  scenario["nodes"] = nodes;
  scenario["network"]["latency_ms"] = latency_ms;
  if (scenario.contains("cost")) scenario["cost"]["slow"][0]["nodes"] = gang;
  if (scenario.contains("ledger") || scenario.contains("data_blocks"))
    scenario["data_blocks"] = nodes - gang.size();
  if (name == "table-halt") apply_override(scenario, "ledger.transactions.synthetic.per_block=20");
  for (Json& entry : scenario["adversaries"]) {
    entry["nodes"] = gang;
    for (const char* key : {"targets", "victims"}) {
      if (entry.contains(key)) entry[key] = NodeList{static_cast<NodeId>(gang.size())};
    }
    if (!entry.contains("command")) continue;
    entry.update(programs.at(entry["command"][1]));
    entry["behavior"] = "unasked";
    entry.erase("command");
  }
  return scenario;
}

const Names kGangs{"early-gang",      "row-squatting",    "weak-key-evidence", "excuse-by-idle-cut",
                   "unmetered-blame", "table-halt",       "table-one-silent",  "table-selective",
                   "table-old-lie",   "table-fetch-flood"};

const std::string kTable = R"({"nodes": 16, "data_blocks": 9, "network": {"latency_ms": 20},
    "ledger": {"store": "table",
               "transactions": {"synthetic": {"accounts": 3000, "blocks": 200, "per_block": 8}}}})";

}  // namespace

TEST_CASE("a gang that is early, claims rows, shows false proofs or withholds does bounded harm") {
  for (const std::string& name : kGangs) {
    INFO(name);
    const Json result = run_case(name);
    const Json& harm = result["promises"]["bounded_harm"];
    CHECK(harm["status"] == "held");
    CHECK(result["promises"]["termination"]["status"] == "held");
    CHECK(harm["clauses"]["work"]["applies"] == true);
    CHECK(harm["clauses"]["work"]["ratio"] < 2);
    // The one round of this case is mostly the proofs.
    if (name != "unmetered-blame") CHECK(harm["clauses"]["traffic"]["ratio"] < 2.5);
    if (name.starts_with("table")) CHECK(harm["clauses"]["storage"]["ratio"] < 1.2);
  }
}

TEST_CASE("each gang does bounded harm from 8 to 32 nodes, on a fast and on a slow network") {
  const std::vector<std::pair<int, int>> sizes{{17, 5}, {8, 0}, {8, 100}, {32, 0}, {32, 100}};
  for (const std::string& name : kGangs) {
    for (const auto& [nodes, latency_ms] : std::span(sizes).first(test::seeds(5))) {
      INFO(name, " with ", nodes, " nodes and ", latency_ms, " ms");
      const Judgement judgement = try_scenario(scaled(name, nodes, latency_ms)).judgement;
      CHECK(judgement.failures.empty());
      CHECK(judgement.checks[Promise::kBoundedHarm].status == Status::kHeld);
      CHECK(judgement.checks[Clause::kWork].ratio.value_or(9) < 3);
      CHECK(judgement.checks[Clause::kTraffic].ratio.value_or(9) < 3);
    }
  }
}

TEST_CASE("a table on a network that is slower than its timeout waits, says so, and goes on") {
  CHECK(run_case("table-slow-halt")["missing_outputs"] == 0);
  const test::Outcome outcome =
      test::interpol({"run", case_file("table-slow-halt"), "--engine", "sim"});
  test::check_contains(outcome.out, "with too few right peers");
}

TEST_CASE("a ratio past its bound is shown, and is not held, even where nothing is promised") {
  const Json harm = run_case("half-stall")["promises"]["bounded_harm"];
  CHECK(harm["status"] == "not checked");
  CHECK(harm["clauses"]["time"]["applies"] == false);
  CHECK(harm["clauses"]["time"]["ratio"] > 1000);
  CHECK(harm["clauses"]["work"]["status"] == "not checked");
  test::check_contains(test::interpol({"run", case_file("half-stall"), "--engine", "sim"}).out,
                       "Past bound");
}

TEST_CASE("a node that is cut off from the start rejoins") {
  const Json recovery =
      run_case("cut-off-start")["promises"]["bounded_harm"]["clauses"]["recovery"];
  CHECK(recovery["applies"] == true);
  CHECK(recovery["status"] == "held");
}

TEST_CASE("a proof against a table's share reaches everyone, however old the share is") {
  for (const int age : test::some_of({0, 31, 32, 33, 62, 64})) {
    INFO(age);
    Json scenario = scaled("table-old-lie", 5, 1);
    scenario["adversaries"][0]["behind"] = age;
    const Simulation simulation(to_text(scenario));
    CHECK(simulation.failure() == "");
    for (const NodeId node : {3, 4})
      CHECK(simulation.run.nodes[node].evictions().size() ==
            simulation.run.nodes[2].evictions().size());
    if (age < 32) CHECK(simulation.run.nodes[4].evictions().size() == 2);
  }
}

TEST_CASE("a table's node that cannot go on still passes on its proof") {
  const Simulation simulation(
      R"({"nodes": 3, "adversaries": [{"behavior": "corrupt", "nodes": [1], "targets": [0]}], "ledger": {"store": "table",
          "transactions": {"synthetic": {"accounts": 1, "blocks": 72, "per_block": 1}}}})");
  CHECK(simulation.judgement.checks[Promise::kAccountability].status == Status::kHeld);
}

TEST_CASE("newcomers that a gang is silent towards join through the peers that it still serves") {
  const Simulation simulation(
      kTable,
      {"ledger.transactions.synthetic.blocks=120",
       R"(churn=[{"nodes": "8-11", "leave_round": 2, "return_round": 6, "newcomer": true}])",
       R"(adversaries=[{"nodes": "0-6", "behavior": "silent", "targets": "8-11"}])"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[8].all<Arrived>().size() == 1);
}

TEST_CASE("victims that are late for each other do not go back to waiting for the gang") {
  const Simulation simulation(
      kTable, {"seed=2", R"(adversaries=[{"nodes": "0-3", "behavior": "silent", "targets": "8-11"},
                                {"nodes": "4-6", "behavior": "silent", "only": "columns"}])"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[8].all<RoundsSkipped>().empty());
}

TEST_CASE("a gang that also refuses to pass on what it withheld costs a table little") {
  for (const char* victims : test::some_of({"8", "8-11"})) {
    const Simulation simulation(
        kTable,
        {fmt::format(R"(adversaries=[{{"nodes": "0-3", "behavior": "silent", "targets": "{}"}},
                                {{"nodes": "4-6", "behavior": "silent", "only": "columns"}}])",
                     victims)});
    CHECK(simulation.failure() == "");
    CHECK(simulation.judgement.checks[Clause::kWork].ratio.value() < 2.5);
    CHECK(simulation.run.nodes[8].recomputed_rows() == 0);
  }
}

TEST_CASE("a front that cheats gets no honest node evicted, and no wrong value out") {
  const std::string history =
      R"({"protocol": "coded", "data_blocks": 2, "ledger": {"segment": 1,
          "transactions": {"synthetic": {"accounts": 6, "blocks": 8, "per_block": 2}}}})";
  const std::string polynomial = R"({"polynomial": {"random": 50}, "inputs": {"random": 8}})";
  for (const std::string& work : {history, polynomial}) {
    // The first closes node 0's run early, and node 3 then lies in a round that node 0 never had.
    for (const char* front :
         {R"("unasked", "kind": "finished", "ahead": 1, "from_round": 2, "targets": [0])",
          R"("mutate", "rate": 1)", R"("twin")", R"("crash", "from_round": 3)"}) {
      INFO(front);
      const Simulation simulation(work, {"nodes=4", "front=true", "standing=true",
                                         fmt::format(R"(adversaries=[{{"nodes": 4, "behavior": {}}},
                                {{"nodes": 3, "behavior": "corrupt", "from_round": 5}}])",
                                                     front)});
      CHECK(simulation.failure() == "");
      CHECK(simulation.judgement.checks[Promise::kNoFraming].status == Status::kHeld);
      CHECK(simulation.judgement.checks[Promise::kTermination].status == Status::kNotChecked);
    }
  }
}

TEST_CASE("a simulated standing cluster gives every output, and takes its orders as they come") {
  const std::string scenario =
      R"({"polynomial": {"random": 50}, "inputs": {"random": 8}, "nodes": 4, "front": true, "standing": true,
          "adversaries": [{"nodes": 3, "behavior": "corrupt", "from_round": 5}]})";
  const Simulation simulation(scenario);
  CHECK(simulation.judgement.agreed == simulation.run.facts.right_outputs);
  CHECK(simulation.rounds_of<Evicted>(4, 3) == std::vector<Round>{5});
  CHECK_REFUSED(test::plan_of(scenario, {"front=false"}), "standing: it needs");
  CHECK_REFUSED(test::plan_of(scenario, {"inputs.random=1025"}), "the limit is 1,024 rounds");
  CHECK(test::run_text(scenario).code == 2);
}

TEST_CASE("twins sign different shares for one round, and neither is evicted") {
  const Plan plan = test::plan_of(test::content_of(test::example("twin")));
  std::set<Bytes> signed_values;
  const auto look = [&](NodeId from, NodeId /*to*/, const Bytes& packet) {
    const auto message = decode_as<msg::Share>(packet, 6);
    if (from == 4 && message && message->round == 5) signed_values.insert(message->share->values);
  };
  for (const NodeRecord& node : simulate(plan, {.on_packet = look}))
    CHECK(node.evictions().empty());
  CHECK(signed_values.size() == 2);
}

TEST_CASE("a node that restarts can be framed, and a worker's costs count") {
  Run run =
      Simulation(
          R"({"polynomial": {"random": 40000}, "inputs": {"random": 9}, "nodes": 5, "verifiers": [0],
      "adversaries": [{"nodes": 4, "behavior": "crash", "from_round": 1, "restart_round": 3}]})")
          .run;
  CHECK(judge(run).failures.empty());
  run.nodes[0].add({}, Evicted{5, 4, FalseEvidence{}});
  run.nodes[1].lives[0].round_multiplications *= 100;
  CHECK(judge(run).checks[Promise::kNoFraming].status == Status::kBroke);
  CHECK(judge(run).checks[Clause::kWork].status == Status::kBroke);
}

TEST_CASE("verifiers that are each in other rounds do not make a worker compute any twice") {
  Json scenario = parse_json(
      R"({"polynomial": {"random": 400000}, "inputs": {"random": 150}, "nodes": 24, "verifiers": "0-7"})");
  for (NodeId node = 0; node < 7; ++node)
    scenario["adversaries"].push_back(
        {{"nodes", node}, {"behavior", "delay"}, {"delay_ms", 200 * (node + 1)}});
  const ClauseCheck work = Simulation(to_text(scenario)).judgement.checks[Clause::kWork];
  CHECK(work.status == Status::kHeld);
  CHECK(work.ratio.value() < 1.2);
  const Simulation longer(to_text(scenario), {"inputs.random=1025", "polynomial.random=400"});
  test::check_contains(longer.judgement.checks[Clause::kWork].detail, "no longer keep");
}

TEST_CASE("a verifier's unasked requests reach the workers") {
  const Simulation simulation(
      R"({"polynomial": {"random": 400}, "inputs": {"random": 30}, "nodes": 5, "verifiers": [0, 1],
          "adversaries": [{"nodes": 0, "behavior": "unasked", "kind": "ask", "ahead": 20}]})");
  CHECK(simulation.run.nodes[4].rounds[20].started.value() <
        simulation.run.nodes[1].rounds[10].started.value());
}

TEST_CASE("the small runs of a search have each block's own Γ, and no stand-in for it") {
  const Plan base = test::plan_of(test::content_of(test::example("cheaters")));
  size_t small_runs = 0;
  for (uint64_t run = 1; run < 100; ++run) {
    const Drawn drawn = draw_scenario(base, run);
    if (drawn.size != Size::kSmall) continue;
    ++small_runs;
    CHECK(!for_one_process(test::plan_of(to_text(*drawn.scenario))).settings.frugal);
  }
  CHECK(small_runs > 30);
  CHECK(for_one_process(base).settings.frugal);
}

TEST_CASE("checking the only share is no harm, though the control has none to check") {
  const std::string lone_row =
      R"({"field": "mersenne31", "polynomial": {"random": 1}, "inputs": {"random": 1}, "nodes": 3,
          "adversaries": [{"behavior": "stale", "nodes": [0]}]})";
  const Simulation simulation(lone_row);
  CHECK(simulation.judgement.checks[Clause::kWork].status == Status::kHeld);
  CHECK(simulation.judgement.cost.work ==
        Simulation(lone_row, {"adversaries=[]"}).judgement.cost.work);
  const Plan with_a_row_each = test::plan_of(lone_row, {"polynomial.random=9", "rows=3"});
  CHECK(harm_terms_of(with_a_row_each).repair.work == 0);
}

TEST_CASE("a node that returns to a history blames nobody for the rounds that it was away in") {
  const Simulation simulation(
      R"({"nodes": 9, "adversaries": [{"behavior": "twin", "nodes": [0]}], "churn": [{"away": 1, "every": 2}],
          "ledger": {"transactions": {"synthetic": {"accounts": 1, "blocks": 6, "per_block": 1}}}})");
  CHECK(simulation.judgement.checks[Clause::kTraffic].status == Status::kHeld);
  REQUIRE(simulation.judgement.absences.size() == 2);
  for (const Absence& absence : simulation.judgement.absences) {
    for (const Suspected& event : simulation.run.nodes[absence.seat].all<Suspected>())
      CHECK(event.round > 0);
  }
}

TEST_CASE("a search draws only what a tiny field has room for") {
  const Plan base = test::plan_of(
      R"({"field": "2", "polynomial": {"random": 9}, "inputs": {"random": 1}, "nodes": 2, "protocol": "coded", "data_blocks": 1})");
  for (uint64_t run = 1; run < 100; ++run)
    CHECK(test::plan_of(to_text(*draw_scenario(base, run).scenario)).scenario.nodes <= 2);
}

TEST_CASE("in a fifth of explored runs, a node that did everything alone would break the bound") {
  const Json coverage = test::interpol({"explore", test::example("cheaters"), "--runs",
                                        std::to_string(test::seeds(600)), "--json"})
                            .json()["coverage"];
  CHECK(coverage["could_fail"]["work"] >= test::seeds(120));
  for (const char* role : {"standing", "cheating front", "workers"})
    CHECK(coverage["roles"][role] > 0);
}

TEST_CASE("a node that is more than one round behind, and less than two, is taken back") {
  const Simulation simulation(R"({"polynomial": {"random": 1}, "inputs": {"random": 84}, "nodes": 5,
      "adversaries": [{"behavior": "corrupt", "nodes": [0], "to_round": 1}],
      "network": {"partitions": [{"groups": [[4]], "to_round": 0}]}})");
  for (const NodeId node : {1, 2, 3})
    CHECK(simulation.rounds_of<Readmitted>(node, 4).size() ==
          simulation.rounds_of<Suspected>(node, 4).size());
  CHECK(simulation.rounds_of<Readmitted>(4, 1).size() ==
        simulation.rounds_of<Suspected>(4, 1).size());
  CHECK(!simulation.rounds_of<Suspected>(1, 4).empty());
}

TEST_CASE("a standing table goes on after a partition whose other side has finished the round") {
  const Simulation simulation(R"({"front": true, "standing": true, "nodes": 5, "seed": 447641,
      "ledger": {"store": "table", "transactions": {"synthetic": {"accounts": 1357, "blocks": 2, "per_block": 1}}},
      "network": {"partitions": [{"groups": [[2, 3]], "to_round": 1}]}})");
  CHECK(simulation.judgement.agreed == Outputs(2, "valid"));
}

TEST_CASE("a node that arrives after its peers have finished is told so, and sends them no rows") {
  const Json result = run_case("arrives-after-the-end");
  CHECK(result["missing_outputs"] == 0);
  CHECK(result["promises"]["bounded_harm"]["clauses"]["traffic"]["ratio"] < 1.5);
}
