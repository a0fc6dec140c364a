#include "helpers/common.h"
#include "helpers/participant.h"
#include "helpers/simulation.h"
#include "protocol/node.h"

using namespace interpol;
using test::Simulation;

TEST_CASE("one verifier needs two messages a round for each worker, and workers hold no keys") {
  for (const char* protocol : {"evict", "recompute", "coded"}) {
    const Simulation simulation(
        R"({"polynomial": {"random": 40000}, "inputs": {"random": 10}, "nodes": 100, "verifiers": [0], "data_blocks": 60,
      "adversaries": [{"nodes": "90-99", "behavior": "corrupt"}]})",
        {fmt::format("protocol={}", protocol)});
    CHECK(simulation.failure() == "");
    uint64_t messages = 0;
    for (const NodeRecord& node : simulation.run.nodes) messages += node.total().messages_sent;
    CHECK(messages <= 99 * (2 * 10 + 1) + 100);
    CHECK(simulation.run.nodes[1].total().key_bytes == 0);
    CHECK(simulation.run.nodes[1].total().state == NodeState::kFinished);
    CHECK(simulation.run.nodes[0].evictions().size() ==
          (protocol == std::string("recompute") ? 0 : 10));
  }
}

TEST_CASE("an eviction records where the share was wrong") {
  // Node 1 has the row [3, 4], which at 10 gives 43.
  const Simulation simulation(
      R"({"polynomial": {"coefficients": [1, 2, 3, 4]}, "rows": 2, "inputs": {"values": [10]}, "nodes": 2,
    "adversaries": [{"nodes": 1, "behavior": "corrupt", "how": "zeros"}]})");
  const Discrepancy found = *simulation.run.nodes[0].evictions().at(0).discrepancy;
  CHECK(found.rows == RowList{1});
  CHECK(found.claimed == "0");
  CHECK(found.right == "43");
}

TEST_CASE("a front that gives nodes different inputs gets nobody evicted and no wrong value out") {
  constexpr NodeId kFront = 4;
  Plan plan = test::plan_of(
      R"({"polynomial": {"coefficients": [1, 2, 3, 4]}, "rows": 4, "inputs": {"values": [0]}, "nodes": 4, "front": true})");
  plan.is_standing = true;
  const Roster roster = Roster::modelled();
  SeededRandom random("keys", {});
  std::deque<Identity> identities;
  std::deque<Job> jobs;
  std::deque<Node> nodes;
  for (NodeId id = 0; id < kFront; ++id) {
    nodes
        .emplace_back(NodeSetup{id, plan.settings, *plan.data->field,
                                jobs.emplace_back(plan.make_job()),
                                identities.emplace_back(Identity::modelled(id)), roster, random})
        .prepare();
    for (Round round = 0; round < 3; ++round) {
      const Matrix x = plan.data->field->element(round == 1 && id % 2 == 1 ? 100 : 10);
      const Bytes inputs = jobs[id].feed->announce(*plan.data->field, 0, x);
      nodes[id].handle_packet({}, kFront, encode(msg::Ask{.round = round, .inputs = inputs}));
    }
    nodes[id].handle_packet({}, kFront, encode(msg::Finished{3}));
  }
  std::vector<std::map<Round, std::string>> outputs(kFront);
  for (Time now{}; !std::ranges::all_of(nodes, &Node::done); now += std::chrono::milliseconds(1)) {
    for (NodeId id = 0; id < kFront; ++id) {
      nodes[id].handle_timeout(now);
      nodes[id].advance(now);
      for (const Action& action : nodes[id].take_actions()) {
        if (const auto* send = std::get_if<Send>(&action); send != nullptr && send->to != kFront) {
          nodes[send->to].handle_packet(now, id, send->packet);
          // The share is also shown as evidence to a node that was told otherwise, by one that was
          // told the same.
          const auto message = decode_as<msg::Share>(*send->packet, kFront + 1);
          if (message && message->round == 1 && (send->to + id) % 2 == 1)
            nodes[send->to].handle_packet(now, id ^ 2,
                                          encode(msg::Evidence{1, id, message->share}));
        }
        const auto* event = std::get_if<Event>(&action);
        CHECK_FALSE((event != nullptr && std::holds_alternative<Evicted>(*event)));
        if (const auto* end = std::get_if<RoundFinished>(event))
          outputs[id][end->round] = end->outputs.at(0).text();
      }
    }
  }
  for (NodeId id = 0; id < kFront; ++id)
    CHECK(outputs[id] == std::map<Round, std::string>{
                             {0, "4321"}, {1, id % 2 == 1 ? "4030201" : "4321"}, {2, "4321"}});
}

TEST_CASE("new links get a peer neither the same proof nor the same round without end") {
  const Plan plan = test::plan_of(
      R"({"polynomial": {"random": 9}, "inputs": {"random": 50}, "nodes": 3, "verifiers": [0, 1]})");
  const Roster roster = Roster::modelled();
  SeededRandom random("keys", {});
  const auto answers = [&](NodeId id, const Packet& first, const Packet& request,
                           MessageType type) {
    const Identity identity = Identity::modelled(id);
    const Job job = plan.make_job();
    const std::unique_ptr<Participant> node = make_participant(
        {id, plan.settings, *plan.data->field, job, identity, roster, random}, plan.scenario, {});
    node->prepare();
    if (first) node->handle_packet({}, 2, first);
    size_t count = 0;
    for (int link = 0; link < 20; ++link) {
      node->handle_link(1, true);
      node->handle_packet({}, 1, request);
      while (node->advance({})) {
      }
      count += std::ranges::count_if(node->take_actions(), [&](const Action& action) {
        const auto* send = std::get_if<Send>(&action);
        return send != nullptr && peek(*send->packet).type == type;
      });
    }
    return count;
  };
  CHECK(answers(2, nullptr, encode(msg::Ask{}), MessageType::kShare) == 3);
  const Identity liar = Identity::modelled(2);
  const SharePtr malformed = Signer{2, liar, roster, true}.sign({0, 1000, {}, {}});
  CHECK(answers(0, encode(msg::Share{.share = malformed}), encode(msg::EvidenceRequest{0, {2}}),
                MessageType::kEvidence) == 2);
}
