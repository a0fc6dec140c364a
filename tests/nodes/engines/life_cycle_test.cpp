#include "nodes/engines/life_cycle.h"

#include <set>

#include "helpers/common.h"

using namespace interpol;

namespace {

// Hosts node 0 of a run in which no peer ever says anything.
struct LoneHost final : LifeCycle::Host {
  explicit LoneHost(const std::string& more_keys)
      : plan(make_plan(
            parse_scenario(parse_json(R"({"nodes": 4, "data_blocks": 3, "ledger": {"store": "table",
          "transactions": {"synthetic": {"accounts": 300, "blocks": 9, "per_block": 9}}})" +
                                      more_keys + "}"),
                           ""),
            notes)),
        timeline(plan, FaultTimeline::Ending::kScripted) {
    cycle.prepare();
    cycle.begin(std::nullopt);
  }

  // Runs the node for ten times the longest stall.
  void run() {
    for (const Time end = clock + 10 * plan.longest_stall; cycle.is_running() && clock < end;) {
      const bool has_worked = cycle.advance(clock).has_worked;
      cycle.act();
      if (!has_worked) clock = std::max(clock, cycle.poll_deadline().value_or(end));
    }
  }

  Time now() override { return clock; }
  void send(Send /*message*/) override {}
  void listen(const Listen& /*listen*/) override {}
  void record(Time /*time*/, Event /*event*/) override {}
  void publish(const Anchor& /*anchor*/) override {}
  std::optional<Anchor> latest_anchor() override { return std::nullopt; }
  unsigned life_in(NodeId /*seat*/) override { return 0; }
  NodeState state_of(NodeId seat) override { return states.at(seat); }
  void summon(const Life& life, const std::optional<Anchor>& /*anchor*/) override {
    summoned.insert(life.seat);
  }
  void expect(NodeId seat) override { expected.insert(seat); }

  Notes notes;
  Plan plan;
  FaultTimeline timeline;
  Time clock{};
  std::vector<NodeState> states{4, NodeState::kRunning};
  std::set<NodeId> summoned;
  std::set<NodeId> expected;
  Identity identity = Identity::modelled(0);
  Roster roster = Roster::modelled();
  SeededRandom secrets{"test", {}};
  Storage storage;
  LifeCycle cycle{{plan,
                   timeline,
                   plan.lives[0][0],
                   *plan.data->field,
                   identity,
                   roster,
                   secrets,
                   storage,
                   {.make_job = [this] { return plan.make_job(); }},
                   Time()},
                  *this};
};

}  // namespace

TEST_CASE("with no fault in the scenario, a table waits for as long as K nodes are there") {
  LoneHost host("");
  host.states[3] = NodeState::kLeft;
  host.run();
  CHECK(host.cycle.is_running());
  host.states[2] = NodeState::kCrashed;
  host.run();
  CHECK(host.cycle.usage.state == NodeState::kFinished);
}

TEST_CASE("a table gives up on a scripted fault that does not end") {
  const std::string silence = R"(, "adversaries": [{"nodes": "1-3", "behavior": "silent"}])";
  LoneHost scripted(silence);
  scripted.run();
  CHECK_FALSE(scripted.cycle.is_running());
}

TEST_CASE("a waiting table summons a later life only once its seat is free") {
  LoneHost host(R"(, "churn": [{"nodes": [2, 3], "leave_round": 1, "return_round": 3}])");
  host.states[3] = NodeState::kLeft;
  host.run();
  CHECK(host.summoned == std::set<NodeId>{3});
  CHECK(host.expected == std::set<NodeId>{3});
}

TEST_CASE("peers expect a scripted restart only after the crash has happened") {
  for (const NodeState state : {NodeState::kRunning, NodeState::kLeft, NodeState::kCrashed}) {
    LoneHost host(R"(, "adversaries": [{"nodes": [3], "behavior": "crash", "restart_round": 0}])");
    host.states[3] = state;
    host.run();
    CHECK(host.summoned.contains(3));
    CHECK(host.expected.contains(3) == (state == NodeState::kCrashed));
  }
}
