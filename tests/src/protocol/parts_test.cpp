// Nodes that no scenario makes yet, put together by hand from the same parts.
#include "helpers/common.h"
#include "helpers/participant.h"
#include "helpers/simulation.h"
#include "protocol/node.h"

using namespace interpol;

namespace {

// Asks the job's two matrices in turn, each at 10.
class AlternatingFeed final : public Feed {
 public:
  explicit AlternatingFeed(const Field& field)
      : Feed({.rounds = 6, .inputs = {{1, 1}, {1, 1}}}), field_(field) {}

  size_t matrix_of(Round round) const override { return round % 2; }
  size_t batch(Round /*round*/) const override { return 1; }
  Matrix inputs(Round /*round*/) const override { return field_.element(10); }

 private:
  const Field& field_;
};

struct Said {
  Outputs outputs;
  NodeList evicted;
  size_t shares = 0;
};

// Four nodes, of which node 2 lies to node 0 in round 1 alone.
Plan plan_with(const Names& overrides) {
  return test::plan_of(
      R"({"polynomial": {"coefficients": [1, 2, 3, 4]}, "rows": 4, "inputs": {"values": [10, 10, 10]}, "nodes": 4,
      "adversaries": [{"nodes": 2, "behavior": "corrupt", "from_round": 1, "to_round": 1, "targets": [0]}]})",
      overrides);
}

std::vector<Said> run_by_hand(const Plan& plan, const std::function<Job()>& make_job) {
  const Roster roster = Roster::modelled();
  SeededRandom random("keys", {});
  std::deque<Identity> identities;
  std::deque<Job> jobs;
  std::vector<std::unique_ptr<Participant>> nodes;
  for (NodeId id = 0; id < plan.settings.nodes(); ++id) {
    nodes.push_back(
        make_participant({id, plan.settings, *plan.data->field, jobs.emplace_back(make_job()),
                          identities.emplace_back(Identity::modelled(id)), roster, random},
                         plan.scenario, {}));
    nodes.back()->prepare();
  }
  std::vector<Said> said(nodes.size());
  for (Time now{}; now < 20 * plan.settings.timeout; now += plan.settings.timeout / 1000) {
    for (NodeId id = 0; id < nodes.size(); ++id) {
      if (nodes[id]->done()) continue;
      nodes[id]->handle_timeout(now);
      nodes[id]->advance(now);
      for (const Action& action : nodes[id]->take_actions()) {
        if (const auto* send = std::get_if<Send>(&action)) {
          said[id].shares += peek(*send->packet).type == MessageType::kShare ? 1 : 0;
          nodes[send->to]->handle_packet(now, id, send->packet);
        }
        const auto* event = std::get_if<Event>(&action);
        if (const auto* end = std::get_if<RoundFinished>(event))
          said[id].outputs.push_back(end->outputs.at(0));
        if (const auto* out = std::get_if<Evicted>(event)) said[id].evicted.push_back(out->peer);
      }
    }
  }
  CHECK(nodes[0]->done());
  return said;
}

}  // namespace

TEST_CASE("each round multiplies the matrix that it names, and a lie about one evicts from all") {
  for (const Names& overrides :
       {Names{}, {"verifiers=[0,1]"}, {"protocol=coded", "data_blocks=3"}}) {
    const Plan plan = plan_with(overrides);
    const Plan taller = test::plan_of(
        R"({"polynomial": {"coefficients": [9, 8, 7, 6, 5, 4, 3, 2, 1]}, "rows": 9, "nodes": 4, "inputs": {"values": [0]}})");
    const std::vector<Said> said = run_by_hand(plan, [&] {
      Job job{std::make_unique<AlternatingFeed>(*plan.data->field)};
      plan.data->add_stores(job, nullptr);
      taller.data->add_stores(job, nullptr);
      return job;
    });
    for (const NodeId id : {0, 1}) {
      CHECK(said[id].outputs ==
            Outputs{"4321", "123456789", "4321", "123456789", "4321", "123456789"});
      CHECK(said[id].evicted == NodeList{2});
    }
  }
}

TEST_CASE("a node that only listens outputs, takes proofs, and sends no share") {
  Plan plan = plan_with({});
  plan.settings.rowless = 1;
  const std::vector<Said> said = run_by_hand(plan, [&] { return plan.make_job(); });
  CHECK(said[4].outputs == Outputs(3, "4321"));
  CHECK(said[4].evicted == NodeList{2});
  CHECK(said[4].shares == 0);
  CHECK(said[0].evicted == NodeList{2});
}

TEST_CASE("a share for a round that the front never gave is ignored") {
  Plan plan = test::plan_of(
      R"({"ledger": {"transactions": {"synthetic": {"accounts": 9, "blocks": 1, "per_block": 2}}}, "nodes": 2, "front": true})");
  plan.is_standing = true;
  SharedArchive::Shelf shelf;
  const Job job = plan.make_job([&] { return std::make_unique<SharedArchive>(shelf); });
  const Identity identity = Identity::modelled(0);
  const Roster roster = Roster::modelled();
  SeededRandom random("keys", {});
  Node node({0, plan.settings, *plan.data->field, job, identity, roster, random});
  node.prepare();
  node.handle_packet({}, 2, encode(msg::Ask{0}));
  node.handle_packet({}, 1,
                     encode(msg::Share{1, {}, std::make_shared<const Share>(Share{1, 0, {}, {}})}));
  node.handle_packet({}, 2, encode(msg::Finished{1}));
  for (Time now{}; !node.done(); node.handle_timeout(now)) {
    if (!node.advance(now)) now = node.poll_deadline().value();
  }
  for (const Action& action : node.take_actions())
    CHECK(std::get_if<Evicted>(std::get_if<Event>(&action)) == nullptr);
}
