#pragma once

#include <deque>

#include "protocol/feeder.h"
#include "protocol/keeper.h"
#include "protocol/serving/views.h"
#include "protocol/verifying/proofs.h"

namespace interpol {

/// An honest verifier. Each round it broadcasts its share, collects the others until it has them or
/// the deadline passes, and outputs. After the last round it exchanges evidence, and computes alone
/// any rounds that it skipped to catch up. docs/protocol.md says why this keeps the promises.
class Node final : public Participant {
 public:
  explicit Node(const NodeSetup& setup);

  void prepare() override;
  void handle_packet(Time now, NodeId from, Packet packet) override;
  void handle_link(NodeId peer, bool up) override;
  void handle_timeout(Time now) override { waiter_.handle_timeout(now); }
  void handle_stall(Time stall) override { waiter_.allowance.credit_stall(stall); }
  void abandon_round() override {
    is_abandoned_ = phase_ == Phase::kFinishing || phase_ == Phase::kJoining;
  }
  bool advance(Time now) override;
  std::vector<Action> take_actions() override { return std::exchange(actions_, {}); }
  std::optional<Time> poll_deadline() const override { return waiter_.deadline(); }
  bool done() const override { return phase_ == Phase::kDone; }
  Work work() const override;
  void handle_arrival(NodeId seat, unsigned life) override;
  std::optional<Anchor> anchor() const override;
  NodeList evicted() const override {
    return nodes_where(settings_.nodes(), std::bind_front(&Peers::is_evicted, &peers_));
  }

 private:
  enum class Phase {
    kArriving,  ///< The run has begun without it.
    kJoining,   ///< It is getting a table from its peers.
    kOpening,   ///< About to start `current_`.
    kServing,
    kSending,
    kCollecting,
    kFinishing,  ///< The keeper needs more than the shares brought.
    kDraining,   ///< Past the last round, still checking late shares.
    kParting,    ///< Waiting for the last evidence.
    kFillingIn,  ///< Computing skipped rounds.
    kDone,
  };

  bool serves() const { return settings_.serves(setup_.self); }
  bool is_talkative() const { return settings_.exchanges_shares() && settings_.nodes() > 1; }
  bool evicts() const { return settings_.protocol.evicts(); }
  Keeper& keeper_of(Round round) const { return *keepers_.at(feed_.matrix_of(round)); }
  /// The run's last round, if `round` is later.
  Round last_round_to(Round round) const {
    return std::min(round, std::max<Round>(feed_.rounds(), 1) - 1);
  }
  void enter(Phase phase);
  void check_invariants() const;

  bool take_turn(Time now);
  Awaited awaited() const;
  Holdup end_holdup();

  bool has_table() const {
    return handover_ != nullptr && phase_ > Phase::kJoining && !has_stopped_;
  }
  bool arrive();
  bool resume(const Arrival& arrival);
  void store_evictions();
  Round feed_up_to(Round rounds);
  void begin_joining(const Anchor& anchor);
  bool join();
  void stop_joining(Obstacle obstacle);
  void start_with(Round round);

  bool open_next(Time now);
  bool ask_for_announcement(Time now);
  bool was_over_on_arrival(Round round) const;
  bool holds_for_arrivals(Time now);
  bool skip_lost_rounds();
  void serve();
  void begin_round(Round number, Duty duty, NodeList view);
  void send_share(Time now);
  bool collect(Time now);
  void stop_waiting(Time now);
  bool finish(Time now);
  Keeper::Step take_step(Time now);
  void follow(const Keeper::Step& step);

  void begin_closing(Time now);
  bool drain(Time now);
  bool part(Time now);
  void do_alone(Round round);
  /// Computes one skipped round. Returns false if there is none.
  bool fill_in();

  void note_view(NodeId peer, const NodeList& absent);
  bool read_one_packet();
  bool is_past_judging(Round round) const;
  void read_share(NodeId from, Time arrived, const msg::Share& message);
  void read_columns(NodeId from, const msg::Columns& message);
  void reject(NodeId sender, Round round, const SharePtr& share, bool is_malformed);
  void reject_caught();

  Storage own_storage_;
  PeerViews peer_views_;
  NodeSetup setup_;
  const Settings& settings_;
  Feed& feed_;
  std::vector<Action> actions_;
  MeteredField field_;
  Signer signer_;
  Peers peers_;
  Waiter waiter_;
  /// Each seat's generation, as the node last took note of it.
  std::vector<Generation> generations_;
  Feeder feeder_;
  Proofs proofs_;
  /// One for each matrix, or one for the table.
  std::vector<std::unique_ptr<Keeper>> keepers_;

  /// The table's handover, or null if no node can arrive and need a table.
  Handover* handover_ = nullptr;

  Phase phase_;
  /// The open round, or the one after the last. Every earlier one is output, skipped or forgotten,
  /// unless the node `has_stopped_`.
  Round current_ = 0;
  /// The open round. Between rounds it is the last one, and nobody in it is left `caught`.
  OpenRound round_;
  Keeper* keeper_ = nullptr;
  HoldupMeter holdups_;
  bool is_abandoned_ = false;
  /// A round could not be finished, and the later ones need it.
  bool has_stopped_ = false;
  std::optional<Time> idle_since_;
  /// The round whose announcement the node last asked for, and when it will ask again.
  std::optional<std::pair<Round, Time>> missed_;
  bool has_opened_ = false;
  bool is_view_new_ = false;
  size_t proofs_told_ = 0;
  /// Ranges [first, end) of rounds before `current_`. None is empty, and an ordered feed has none.
  std::deque<std::pair<Round, Round>> skipped_;
};

}  // namespace interpol
