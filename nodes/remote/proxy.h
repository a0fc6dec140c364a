#pragma once

#include "nodes/engines/life_cycle.h"
#include "nodes/engines/order_follower.h"
#include "nodes/engines/record_budget.h"
#include "nodes/programs/programs.h"
#include "nodes/record/log.h"

namespace interpol::remote {

/// The node in a worker's seat, which lives in the front's process. It is an ordinary worker, apart
/// from its arithmetic. So scripts, orders and logs stay on the user's machine, and the other
/// machine can only give wrong or late numbers.
class Proxy final : LifeCycle::Host {
 public:
  /// What the proxies of one front share. It must outlive them.
  struct Shared {
    const Plan& plan;
    asio::io_context& io;
    Path folder;
    Programs programs{plan};
    /// When the front began its rounds.
    Clock::time_point origin = Clock::now();
    InnerPeers::Report report = nullptr;
  };

  Proxy(Shared& shared, NodeId seat, RemoteRows& rows);

  /// Counts all that the worker has done so far as setup.
  void end_setup();
  /// Starts the log, once the front has begun.
  void begin(const std::string& run, int64_t origin_ns);
  void take(Packet packet);
  /// Does all the work that can be done now.
  void advance();
  bool is_running() const { return cycle_.is_running(); }
  /// Logs what the worker has used.
  void report(uint64_t peak_rss_bytes);

 private:
  Time now() override { return Clock::now() - shared_.origin; }
  void send(Send message) override;
  void record(Time time, Event event) override;
  // A lone front mutes nobody, a worker has no table, and a proxy has one life.
  void listen(const Listen& /*listen*/) override {}
  void publish(const Anchor& /*anchor*/) override {}
  std::optional<Anchor> latest_anchor() override { return std::nullopt; }
  unsigned life_in(NodeId /*seat*/) override { return 0; }
  NodeState state_of(NodeId /*seat*/) override { return NodeState::kRunning; }
  void summon(const Life& /*life*/, const std::optional<Anchor>& /*anchor*/) override {}

  Shared& shared_;
  const Plan& plan_ = shared_.plan;
  const NodeId seat_;
  /// A lone verifier needs no signatures, so these three only fill their places.
  const Identity identity_ = Identity::modelled(seat_);
  const Roster roster_ = Roster::modelled();
  SystemRandom secrets_;
  Storage storage_;
  FaultTimeline timeline_{plan_, FaultTimeline::Ending::kOpen};
  OrderFollower orders_{plan_, plan_.lives[seat_].front(), shared_.folder, timeline_};
  LifeCycle cycle_;
  asio::steady_timer alarm_{shared_.io};
  std::optional<LogWriter> log_;
  RecordBudget budget_{plan_};
};

}  // namespace interpol::remote
