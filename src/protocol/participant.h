#pragma once

#include <variant>

#include "protocol/events.h"
#include "protocol/wire/messages.h"
#include "protocol/wire/signer.h"

namespace interpol {

class RemoteRows;
namespace relay {
class TrueProducts;
}

struct Send {
  NodeId to = 0;
  Packet packet;
};

/// Whether to read from a peer. While the node does not, what the peer sends waits on its link.
struct Listen {
  NodeId to = 0;
  bool is_on = true;
};

/// The process must end at once, as if by a power cut.
struct Crash {};

using Action = std::variant<Send, Listen, Event, Crash>;

/// One short digest of a table, as it was before a round. It is all that a newcomer trusts.
struct Anchor {
  /// How many rounds pass between the anchors that an honest node publishes.
  static constexpr Round kInterval = 8;

  /// Whether the nodes that have come to this anchor may have forgotten that round.
  bool has_outrun(Round earlier) const { return round + kInterval > earlier + Table::kRoundsKept; }

  Round round = 0;
  Digest digest{};
};

/// What a node has that comes into a run which has begun. It is read at the first `advance`.
struct Arrival {
  /// About where the others are.
  Round round = 0;
  /// For a table. It is empty if no honest node has the table any more.
  std::optional<Anchor> anchor = std::nullopt;
};

/// What a node is given. All of it must outlive the node.
struct NodeSetup {
  NodeId self;
  const Settings& settings;
  const Field& field;
  const Job& job;
  const Identity& identity;
  const Roster& roster;
  /// Λ is drawn from this and nothing else is.
  RandomSource& random;
  /// Null for a node that starts with the first round.
  const Arrival* arrival = nullptr;
  /// Where the node keeps a table. It may have what an earlier life left. With null, the node uses
  /// memory of its own.
  Storage* storage = nullptr;
  /// Returns the latest anchor from a source that the node trusts.
  std::function<std::optional<Anchor>()> latest_anchor = [] { return std::nullopt; };
  /// In a large simulation of `relay`, this stands in for the node's arithmetic.
  relay::TrueProducts* true_products = nullptr;
  /// Null unless the node is a worker whose arithmetic another machine does.
  RemoteRows* remote_rows = nullptr;

  Signer make_signer() const { return {self, identity, roster, settings.signs()}; }
};

/// What an engine runs: events in, actions out, and no socket, clock or randomness of its own.
///
/// The engine calls `prepare`, waits for the peers, and then loops until `done`: it passes on what
/// has happened through `handle_*`, calls `advance`, and carries out `take_actions`. When `advance`
/// returns false it sleeps until a message comes or `poll_deadline` passes. Times never go
/// backwards.
class Participant {
 public:
  virtual ~Participant() = default;

  /// Reads the node's block and makes its keys.
  virtual void prepare() = 0;

  /// `from` must be authenticated, and one peer's packets must come in the order sent. Some may be
  /// lost.
  virtual void handle_packet(Time now, NodeId from, Packet packet) = 0;
  /// Links start up. One that is down is not waited for.
  virtual void handle_link(NodeId peer, bool up) = 0;
  /// The engine must first pass on every packet that had arrived by `now`.
  virtual void handle_timeout(Time /*now*/) {}

  /// The machine kept this process waiting for a core for so long since the last call.
  virtual void handle_stall(Time /*stall*/) {}

  /// The node is to give up the round that it is `Waiting` in, and so all that follow.
  virtual void abandon_round() {}

  /// Does one step of work, which may take long. False if there was none to do.
  virtual bool advance(Time now) = 0;

  virtual std::vector<Action> take_actions() = 0;
  virtual std::optional<Time> poll_deadline() const = 0;
  /// Whether the node has nothing more to output. A table's node still answers peers if it is
  /// made to `advance`.
  virtual bool done() const = 0;
  virtual Work work() const = 0;

  /// The operator says that a seat is about to have that life. If it is a newcomer's, the roster
  /// must have admitted it by the time of its link, and this must be called again then.
  virtual void handle_arrival(NodeId /*seat*/, unsigned /*life*/) {}
  /// Of the state before the next round. Empty unless the node has a table that it `hands_over`.
  virtual std::optional<Anchor> anchor() const { return std::nullopt; }
  /// The peers that the node has evicted, in this life or in one whose table it has taken up.
  virtual NodeList evicted() const { return {}; }
};

}  // namespace interpol
