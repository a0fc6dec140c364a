#pragma once

#include <deque>

#include "protocol/peers/allowance.h"
#include "protocol/verifying/proofs.h"

namespace interpol {

/// An honest node. Each round it broadcasts its share, collects the others until it has them or the
/// deadline passes, and outputs. After the last round it exchanges evidence, and computes
/// alone any rounds that it skipped to catch up. docs/protocol.md says why this keeps the promises.
class Node final : public Participant {
 public:
  explicit Node(const NodeSetup& setup);

  void prepare() override;
  void handle_packet(Time now, NodeId from, Packet packet) override;
  void handle_link(NodeId peer, bool up) override;
  void handle_timeout(Time now) override;
  void handle_stall(Time stall) override { allowance_.credit_stall(stall); }
  bool advance(Time now) override;
  std::vector<Action> take_actions() override { return std::exchange(context_.actions, {}); }
  std::optional<Time> poll_deadline() const override { return deadline_; }
  bool done() const override { return phase_ == Phase::kDone; }
  Work work() const override;

 private:
  enum class Phase {
    kOpening,  ///< About to start `current_`.
    kServing,
    kSending,
    kCollecting,
    kFetching,   ///< Waiting for columns of a table, to decode what no share brought.
    kDraining,   ///< Past the last round, still checking late shares.
    kParting,    ///< Waiting for the last evidence.
    kFillingIn,  ///< Computing skipped rounds.
    kDone,
  };

  bool is_talkative() const {
    return context_.settings.exchanges_shares() && context_.settings.nodes() > 1;
  }
  void enter(Phase phase);
  bool is_split() const { return context_.settings.blocks.is_split(); }
  /// False if `deadline` has passed. Otherwise the engine is asked to wake the node then.
  bool must_wait_until(Time deadline);
  bool open_next(Time now);
  bool await_inputs(Time now);
  void serve();
  bool is_front() const { return context_.settings.is_front(context_.self); }
  bool skip_lost_rounds();
  void start_round(Round number, bool serves);
  void send_share(Time now);
  bool collect(Time now);
  std::optional<Time> wait_for_round() const;
  void close_round(Time now);
  bool fetch(Time now);
  void finish_round();

  void begin_closing(Time now);
  bool drain(Time now);
  bool part(Time now);
  /// Computes one skipped round. False if there is none.
  bool fill_in();

  bool read_one_packet();
  void handle_share(NodeId from, Time arrived, const Message& message);
  void handle_fetching(NodeId from, const Message& message);
  void reject(NodeId sender, Round round, const SharePtr& share, bool is_malformed);
  void reject_caught();

  Context context_;
  std::unique_ptr<Keeper> keeper_;
  Proofs proofs_;
  Allowance allowance_;
  Phase phase_ = Phase::kOpening;
  /// The open round, or the one after the last.
  Round current_ = 0;
  OpenRound round_;
  std::unique_ptr<Collector> collector_;
  size_t shares_heard_ = 0;
  std::optional<NodeId> last_sender_;
  NodeList awaited_;
  size_t times_asked_ = 0;
  Time asked_at_{};
  /// A round could not be finished, and the later ones need it.
  bool has_stopped_ = false;
  std::optional<Time> idle_since_;
  bool has_opened_ = false;
  bool is_view_new_ = false;
  std::optional<Time> deadline_;
  /// Every packet that had arrived by then has been handed over.
  Time heard_until_{-1};
  Time closing_ends_{};
  /// Ranges [first, end) of rounds.
  std::deque<std::pair<Round, Round>> skipped_;
};

}  // namespace interpol
