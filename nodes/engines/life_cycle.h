#pragma once

#include "nodes/adversaries/cheater.h"
#include "nodes/engines/fault_timeline.h"
#include "nodes/engines/linger.h"
#include "nodes/engines/stall_watch.h"
#include "nodes/record/node_record.h"

namespace interpol {

/// Takes a node through one life: it arrives, welcomes later arrivals, meets its faults, and
/// then finishes, gives up, leaves or crashes. It does no I/O. Both engines drive
/// it, so a search in the simulator tests the rules that real nodes follow.
class LifeCycle {
 public:
  /// What an engine does for a life.
  class Host {
   public:
    virtual ~Host() = default;

    virtual Time now() = 0;
    virtual void send(Send message) = 0;
    virtual void listen(const Listen& listen) = 0;
    virtual void record(Time time, Event event) = 0;
    /// Brings the life's `usage` up to date.
    virtual void measure() {}
    /// Passes anchors from honest nodes to those that must join again.
    virtual void publish(const Anchor& anchor) = 0;
    virtual std::optional<Anchor> latest_anchor() = 0;

    /// The number of the seat's latest life that the operator or the scenario vouches for.
    virtual unsigned life_in(NodeId seat) = 0;
    /// `kRunning` while the seat has a node, and `kCrashed` after a scripted crash.
    virtual NodeState state_of(NodeId seat) = 0;
    /// Lets a life begin, trusting `anchor`. Only the first call for each life counts.
    virtual void summon(const Life& life, const std::optional<Anchor>& anchor) = 0;
    /// Says that the seat's next node is about to dial.
    virtual void expect(NodeId /*seat*/) {}
  };

  /// All that is referred to must outlive the life cycle.
  struct Setup {
    const Plan& plan;
    const FaultTimeline& timeline;
    Life life;
    const Field& field;
    const Identity& identity;
    const Roster& roster;
    RandomSource& secrets;
    Storage& storage;
    /// Its `make_job` also makes the node's own job.
    CheaterSetup cheater;
    /// How long a node that has lost its front waits for it, before it closes the run.
    Time front_patience;
    /// See `NodeSetup`.
    relay::TrueProducts* true_products = nullptr;
    RemoteRows* remote_rows = nullptr;
  };

  struct Step {
    bool has_worked = false;
    /// The round that the node began in this step.
    std::optional<Round> begun = std::nullopt;
    /// Whether the step only made events, so that the next one needs no news from peers.
    bool is_inward = false;
  };

  LifeCycle(Setup setup, Host& host);

  /// Reads the node's part and makes its keys.
  void prepare();
  /// Call this once the links are up. A node that arrives in a table's run trusts `anchor`.
  void begin(const std::optional<Anchor>& anchor);

  void handle_packet(Time now, NodeId from, Packet packet);
  void handle_link(Time now, NodeId peer, bool is_up);
  /// Says that the operator is stopping the cluster, so a round that waits is given up.
  void stop() { is_stopping_ = true; }
  /// Does one step of work, which may take long, and does not use the host's links.
  Step advance(Time now);
  /// Carries out what the last step asked for.
  void act();

  bool is_running() const { return usage.state == NodeState::kRunning; }
  /// When to `advance` again, if no news comes before.
  std::optional<Time> poll_deadline() const {
    return linger_ && participant_->done() ? linger_->until() : participant_->poll_deadline();
  }
  Participant& participant() { return *participant_; }
  Job& job() { return job_; }
  Feed& feed() const { return *job_.feed; }

  Usage usage;

 private:
  bool is_announced(const Life& life) const;
  bool has_made_way_for(const Life& next);
  void call_arrivals(Round horizon);
  bool announce_life_in(NodeId seat);
  void follow_orders();
  bool should_give_up(Time now);
  bool should_linger();
  void carry_out(Send& message);
  void carry_out(const Listen& listen) { host_.listen(listen); }
  void carry_out(Event& event);
  void carry_out(const Crash& /*crash*/) { usage.state = NodeState::kCrashed; }

  const Plan& plan_;
  const FaultTimeline& timeline_;
  const Life life_;
  const Time front_patience_;
  const bool is_honest_;
  Host& host_;
  Job job_;
  std::optional<Arrival> arrival_;
  std::shared_ptr<const Scenario> script_;
  std::unique_ptr<Participant> participant_;
  /// The same as `participant_`, or null if the node can never be told to cheat.
  Scripted* scripted_ = nullptr;
  StallWatch stall_;
  /// Empty unless the node is to stay for peers that are behind.
  std::optional<Linger> linger_;
  /// The timeline's arrivals before `next_arrival_` have been announced, apart from those `due_`.
  std::vector<Life>::const_iterator next_arrival_;
  std::vector<Life> due_;
  /// The latest round that the node has begun.
  std::optional<Round> begun_;
  /// What the last step asked for, and when that step began.
  std::vector<Action> actions_;
  Time step_began_{};
  std::optional<Time> front_lost_at_;
  std::optional<Time> last_output_;
  bool is_stopping_ = false;
  /// Whether the life has yet to record that it has come into a run which had begun.
  bool is_entering_ = life_.number > 0;
};

}  // namespace interpol
