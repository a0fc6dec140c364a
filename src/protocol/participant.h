#pragma once

#include <variant>

#include "protocol/events.h"
#include "protocol/wire/messages.h"
#include "protocol/wire/signer.h"

namespace interpol {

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

  Signer make_signer() const { return {self, identity, roster, settings.protocol.evicts()}; }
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
  virtual bool done() const = 0;
  virtual Work work() const = 0;
};

}  // namespace interpol
