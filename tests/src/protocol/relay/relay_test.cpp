#include "helpers/common.h"
#include "helpers/seeds.h"
#include "helpers/simulation.h"
#include "support/sorted.h"

using namespace interpol;
using test::Simulation;

namespace {

// It has three levels, and a real key on each node.
const std::string kTree = R"({"protocol": "relay", "nodes": 48, "group_size": 4, "fanout": 4,
    "polynomial": {"random": 1920}, "rows": 96, "inputs": {"random": 8}, "network": {"latency_ms": 10}})";

const GroupTree& the_tree() {
  static const auto tree = test::plan_of(kTree).settings.blocks.tree;
  return *tree;
}

std::string cheating(const NodeList& nodes, const std::string& behavior,
                     Json more = Json::object()) {
  more.update({{"nodes", nodes}, {"behavior", behavior}});
  return "adversaries=" + Json::array({more}).dump();
}

NodeList evictors_of(const Simulation& simulation, NodeId cheater) {
  return nodes_where(simulation.run.nodes.size(), [&](NodeId node) {
    return simulation.run.scenario.is_honest(node) &&
           !simulation.rounds_of<Evicted>(node, cheater).empty();
  });
}

Time length_of(const Simulation& simulation, Round round) {
  Time longest{};
  for (const NodeId node : simulation.judgement.honest) {
    const RoundRecord& record = simulation.run.nodes[node].rounds[round];
    longest = std::max(longest, record.finished.value() - record.started.value());
  }
  return longest;
}

std::string account_of(const std::vector<NodeRecord>& records) {
  std::string text;
  for (const NodeRecord& record : records) {
    const Usage usage = record.total();
    text += fmt::format("{} {} {} {} {} {} {}\n", usage.setup_multiplications,
                        usage.round_multiplications, usage.bytes_sent, usage.block_bytes,
                        record.last_output().count(), record.evictions().size(),
                        test::text_of(record.outputs));
  }
  return text;
}

}  // namespace

TEST_CASE("relayed outputs are right for any n, with all nodes but one lying or silent") {
  for (const size_t nodes : test::some_of<size_t>({29, 1, 2, 3, 5, 17, 53})) {
    const NodeList liars = nodes_where(nodes, [](NodeId node) { return node % 2 == 1; });
    const NodeList silent = without(without(all_nodes(nodes), liars), {0});
    const Json adversaries{{{"nodes", liars}, {"behavior", "corrupt"}},
                           {{"nodes", silent}, {"behavior", "silent"}}};
    for (const std::string& gang : {std::string("[]"), adversaries.dump()}) {
      const Simulation simulation(kTree, {fmt::format("nodes={}", nodes), "adversaries=" + gang});
      CHECK_MESSAGE(simulation.failure() == "", nodes, " nodes");
      CHECK(simulation.judgement.wrong_outputs == 0);
    }
  }
}

TEST_CASE("a quiet node sends one share for each client, and a round takes a hop for each level") {
  const Simulation simulation(kTree);
  REQUIRE(the_tree().levels() == 3);
  for (const NodeRecord& record : simulation.run.nodes) {
    // It has 3 + 2 + 3 neighbours, and tells each that it has finished.
    CHECK(record.total().messages_sent == 8 * (8 + 1));
    CHECK(record.peers.size() == 8);
    CHECK(record.verdicts_in(7) == "11111111");
  }
  CHECK(to_milliseconds(length_of(simulation, 7)) == doctest::Approx(30).epsilon(0.02));
}

TEST_CASE("a lie dies at the first honest node, at whichever level it is told") {
  for (const size_t level : {0, 1, 2}) {
    const Simulation simulation(kTree, {cheating({5}, "corrupt", {{"from_level", level}})});
    CHECK(simulation.failure() == "");
    CHECK(simulation.judgement.evictions.size() == 1);
    NodeList reached = the_tree().neighbours(5);
    std::erase_if(reached, [&](NodeId peer) { return the_tree().level_between(5, peer) < level; });
    CHECK(evictors_of(simulation, 5) == reached);
  }
}

TEST_CASE("a lie to one neighbour is shown to the others of that level, even in the last round") {
  for (const NodeId victim : the_tree().neighbours(5)) {
    const size_t level = the_tree().level_between(5, victim);
    NodeList told = the_tree().neighbours(5);
    std::erase_if(told, [&](NodeId peer) { return the_tree().level_between(5, peer) != level; });
    const Round round = victim % 2 == 0 ? 1 : 7;
    const Simulation simulation(
        kTree, {cheating({5}, "corrupt", {{"targets", victim}, {"from_round", round}})});
    CHECK(evictors_of(simulation, 5) == told);
    for (const NodeId peer : told) CHECK(simulation.rounds_of<Evicted>(peer, 5).at(0) <= round + 3);
    CHECK(simulation.judgement.checks[Promise::kAccountability].status == Status::kHeld);
  }
}

TEST_CASE("once the cheaters are known a round is as fast as a quiet one, and one node stands in") {
  for (const auto& [behavior, more] : {std::pair{"silent", Json::object()},
                                       {"corrupt", Json::object()},
                                       {"delay", Json{{"delay_ms", 35}}}}) {
    const Simulation simulation(kTree, {cheating({5, 6, 7}, behavior, more), "inputs.random=30"});
    CHECK(simulation.failure() == "");
    CHECK_MESSAGE(to_milliseconds(length_of(simulation, 29)) < 31, behavior);
    size_t rows = 0;
    for (const NodeId node : simulation.judgement.honest)
      rows += simulation.run.nodes[node].rounds[29].served_rows;
    CHECK(rows <= 96 + 3 * 2);
  }
}

TEST_CASE("a gang that fills a group costs its rows, and only one long wait") {
  const NodeList gang = the_tree().members(the_tree().group_of(0, 2));
  const Simulation simulation(kTree, {cheating(gang, "silent"), "inputs.random=12"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[simulation.judgement.honest[0]].rounds[11].recomputed_rows == 96 / 4);
  CHECK(to_milliseconds(length_of(simulation, 11)) < 60);
  CHECK_FALSE(simulation.judgement.checks[Clause::kWork].applies);
}

TEST_CASE("after a partition, nodes catch up and take rows from their first sources again") {
  const Simulation simulation(
      kTree, {R"(network.partitions=[{"groups": ["0-19"], "to_round": 2}])", "inputs.random=600"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.judgement.checks[Clause::kRecovery].status == Status::kHeld);
  for (const NodeRecord& record : simulation.run.nodes)
    CHECK(record.rounds.back().served_rows == 2);
}

TEST_CASE("a node that arrives or restarts gets the rounds that it missed from its peers") {
  const Simulation arrival(
      kTree, {R"(churn=[{"nodes": 3, "leave_round": 1, "return_round": 4, "newcomer": true}])"});
  CHECK(arrival.failure() == "");
  CHECK(arrival.run.nodes[3].recomputed_rows() == 0);
  const Simulation restart(kTree, {cheating({3}, "crash", {{"restart_round", 5}})});
  CHECK(restart.run.nodes[3].outputs == restart.judgement.agreed);
}

TEST_CASE("what a cheater sent ahead of time is not held against the newcomer in its seat") {
  const Json early{{"kind", "share"}, {"ahead", 20}, {"wrong", true}, {"to_round", 0}};
  const Simulation simulation(
      kTree, {cheating({5}, "unasked", early), "inputs.random=24",
              R"(churn=[{"nodes": 5, "leave_round": 1, "return_round": 5, "newcomer": true}])"});
  for (const NodeId peer : the_tree().neighbours(5)) {
    for (const Round round : simulation.rounds_of<Evicted>(peer, 5)) CHECK(round == 0);
  }
  CHECK(simulation.judgement.evictions.size() == 1);
}

TEST_CASE("a flooder is no longer read, and an accuser with false evidence is evicted") {
  const Simulation flood(kTree, {cheating({5}, "flood")});
  CHECK(flood.failure() == "");
  const NodeId peer = the_tree().neighbours(5).front();
  CHECK(flood.run.nodes[peer].all<Suspected>().at(0).lapse == Lapse::kFlooded);
  const Simulation frame(kTree, {cheating({5}, "frame", {{"victims", peer}})});
  CHECK(frame.failure() == "");
  CHECK(evictors_of(frame, 5) == the_tree().neighbours(5));
}

TEST_CASE("a large simulation's shortcut gives the same records as real keys") {
  const std::string gang = R"(adversaries=[{"nodes": "0-5", "behavior": "corrupt"},
      {"nodes": "6-9", "behavior": "lazy", "from_level": 1}, {"nodes": "10-19", "behavior": "silent"},
      {"nodes": 20, "behavior": "corrupt", "targets": "21-30"}, {"nodes": 31, "behavior": "stale"}])";
  const test::Folder folder;
  const std::string sparse = folder.write(
      "a.mtx",
      "%%MatrixMarket matrix coordinate integer general\n90 90 3\n1 1 5\n40 7 2\n90 3 9\n");
  for (const Names& job : {Names{"batch=2"},
                           {"field=7", "parities=1"},
                           {"polynomial=null", "rows=null", "matrix.file=" + sparse}}) {
    Names overrides = job;
    overrides.push_back(gang);
    Plan plan = test::plan_of(kTree, overrides);
    const std::string keyed = account_of(simulate(plan));
    plan.settings.frugal = true;
    CHECK_MESSAGE(account_of(simulate(plan)) == keyed, job.front());
  }
}

TEST_CASE("a node whose key is leaked passes the lie on, and the run says so") {
  const Simulation simulation(kTree, {cheating({5}, "leaked-key"), "rows=192"});
  CHECK(simulation.judgement.wrong_outputs > 0);
  CHECK(simulation.judgement.checks[Promise::kIntegrity].status == Status::kBroke);
  CHECK(simulation.judgement.checks[Promise::kNoFraming].status == Status::kNotChecked);
}

TEST_CASE("relay refuses workers, a front and a ledger, and only relay takes 5,000 nodes") {
  const auto refusal = [](const Names& overrides) {
    return test::complaint([&] { test::plan_of(kTree, overrides); });
  };
  test::check_contains(refusal({"verifiers=[0]"}), "every node verifies");
  test::check_contains(refusal({"front=true"}), "every node verifies");
  test::check_contains(
      refusal(
          {"polynomial=null", "inputs=null", "rows=null",
           R"(ledger={"transactions": {"synthetic": {"accounts": 9, "blocks": 2, "per_block": 1}}})"}),
      "not on a ledger");
  test::check_contains(refusal({"nodes=5000", "protocol=evict"}), "\"protocol\": \"relay\"");
  test::check_contains(refusal({"nodes=100001"}), "100,000");
}
