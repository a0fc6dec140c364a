#pragma once

#include "field/metered_field.h"
#include "protocol/handover.h"
#include "protocol/peers/waiter.h"
#include "protocol/verifying/checker.h"

namespace interpol {

struct PeerViews;

/// What a node does in a round besides checking.
enum class Duty : uint8_t {
  kNone,   ///< It owns no rows, or is catching up.
  kServe,  ///< It computes its share, and covers for absent nodes.
  kAlone,  ///< It put the round off or was away, and no peer is in it any more.
};

/// The round that a node is working on.
struct OpenRound {
  Round number = 0;
  Duty duty = Duty::kNone;
  Findings findings = {};
  /// This node's view, fixed for the round.
  NodeList absent = {};
  /// What the node computed, and how much of that only its peers' views needed.
  size_t served_rows = 0;
  size_t favour_rows = 0;
  size_t shares_heard = 0;
  /// Those whose shares were still owed when the node stopped waiting for shares.
  NodeList unheard = {};
  /// Those that were arriving when the round began.
  NodeList arriving = {};
  /// Whether a table's round has waited a whole timeout for K right peers.
  bool has_stalled = false;
};

/// All of a node that depends on how it keeps its part of one `Store`: as rows of a matrix, or as a
/// shard of a table. `Node` has the rest: rounds, waiting, suspicion and evidence.
class Keeper : public Checker {
 public:
  /// The round is over. It has no outputs if it could not be finished.
  struct Done {
    std::optional<Outputs> outputs;
    /// See `RoundFinished`.
    std::shared_ptr<const Matrix> product = nullptr;
  };
  /// The keeper needs what no share brought, and has asked for it or knows that it will come.
  struct Asked {
    /// How many timeouts it has waited in vain.
    Round timeouts = 0;
  };
  /// It needs their answers, and will wait for them until then.
  struct Awaiting {
    Time until;
  };
  /// Peers have forgotten the open round, so the node must join them again.
  struct LeftBehind {
    Anchor anchor;
  };
  using Step = std::variant<Done, Asked, Awaiting, LeftBehind>;

  /// Reads the node's part and makes its keys.
  virtual void prepare() = 0;
  virtual void measure(Work& work) const = 0;
  virtual void note_view(NodeId /*peer*/, const NodeList& /*absent*/) {}

  // One round, in order. The keeper works on `round` until it is `Done`.

  /// Does the round's duty.
  virtual void begin(OpenRound& round) = 0;
  /// Completes `heading` with the node's share.
  virtual void broadcast(msg::Share heading) = 0;
  /// Takes at most one share from each peer.
  virtual void add(Claim claim) = 0;
  virtual WaitPolicy wait_policy() const = 0;
  /// Whether the round can finish without waiting for more.
  virtual bool has_enough() const = 0;
  /// Works a little on what is still missing. False if there is nothing that it could do.
  virtual bool work_ahead() = 0;
  /// Called once the node waits for no more shares, until it says `Done`. Every packet that had
  /// arrived by `heard_until` has been read.
  virtual Step step(Time now, Time heard_until) = 0;
  /// What the keeper is waiting for, after a step that said `Awaiting`.
  virtual Awaited awaited() const { return {}; }

  // Between keepers that ask each other for more than shares.

  virtual void answer(NodeId /*from*/, Time /*arrived*/, const msg::Fetch& /*request*/) {}
  /// They are well formed. False if one is wrong.
  virtual bool take(NodeId /*from*/, const msg::Columns& /*answer*/) { return true; }
  /// The node gives up on the rounds that are left, and closes in `round`.
  virtual void give_up(Round /*round*/) {}

  /// Is called at any step of a node that has a table, for the table's `Enquiry`s.
  virtual void attend_to_enquiries() {}

  /// Null unless nodes that arrive get from their peers what this keeps.
  virtual Handover* handover() { return nullptr; }
  /// The operator has announced an arrival, or its link has come up.
  virtual void welcome(NodeId /*seat*/, bool /*is_news*/) {}
};

std::unique_ptr<Keeper> make_matrix_keeper(const NodeSetup& setup, Delta& delta,
                                           const MeteredField& field, Signer& signer, Peers& peers,
                                           PeerViews& said);

}  // namespace interpol
