#pragma once

#include <boost/container/flat_map.hpp>

#include "protocol/participant.h"

namespace interpol::relay {

/// What a node knows of its neighbours, and of the other sources and clients that it has dealt
/// with. It has no entry for anybody else, so it stays small however many nodes there are.
class Contacts {
 public:
  Contacts(const NodeSetup& setup, std::vector<Action>& actions);

  /// Returns false if the packet is not to be read. Stops reading from a peer that sends more than
  /// an honest one would, or that has nothing to do with this node.
  bool admit(NodeId from, const MessageHeader& header);
  /// Lets a source send the shares of some more rounds, since the node has asked for them.
  void expect(NodeId source, Round first, Round count);
  /// Whether a peer may have a reason to send a share of that round, which has yet to begin.
  bool is_expected(NodeId peer, Round round) const;
  /// Returns the level at which the node meets a peer that it has admitted.
  size_t level_of(NodeId peer) const { return find(peer)->level; }
  /// Gives each peer credit for the packets of one more round.
  void pass_round();

  void set_link(NodeId peer, bool is_up);
  /// The peer says that it has evicted this node, and so will neither serve it nor listen.
  void note_dismissal(NodeId peer);
  void note_finished(NodeId peer) { entry(peer).has_finished = true; }
  /// Forgets all about a seat that a newcomer has taken. Returns false if none has.
  bool renew(NodeId seat);
  /// Returns true if the operator has not announced that life of a contact before.
  bool note_life(NodeId seat, unsigned life);
  /// Ends all dealings with a peer, and tells it so. The caller records why.
  void evict(NodeId peer, Round round);

  bool is_evicted(NodeId peer) const;
  /// Returns why nothing is to be expected from a peer, or nothing if it may yet send.
  std::optional<Lapse> hindrance(NodeId peer) const;
  /// Whether a peer may be asked for rows. One that is no neighbour is dialled again when it is.
  bool can_ask(NodeId peer) const;
  /// Returns one past the latest round that the peer has sent a share of.
  Round next_round(NodeId peer) const;
  NodeList neighbours(size_t level) const;
  NodeList evicted_neighbours(size_t level) const;
  /// Whether a neighbour below that level may yet say that it has finished.
  bool awaits_finish_below(size_t level) const;
  /// Whether some peer has met a hindrance since the last call.
  bool take_news() { return std::exchange(has_news_, false); }

  bool is_listening(NodeId peer) const;
  /// Sends nothing to a peer that is not listening.
  void send(NodeId peer, Packet packet);

 private:
  struct Peer {
    /// The level at which the two nodes meet.
    uint8_t level = 0;
    bool is_neighbour = false;
    bool is_down = false;
    bool is_evicted = false;
    bool has_evicted_us = false;
    bool has_finished = false;
    /// The peer is muted from when `credit` falls below zero until it has some again.
    bool is_muted = false;
    int credit = 0;
    /// One past the latest round that it has sent a share of.
    Round next_round = 0;
    /// One past the latest round that the node has asked it for.
    Round asked_until = 0;
    Generation generation = 0;
    unsigned life = 0;

    std::optional<Lapse> hindrance() const;
  };

  Peer fresh(NodeId peer) const;
  Peer& entry(NodeId peer);
  /// Null for a peer that the node has had no dealings with.
  const Peer* find(NodeId peer) const;
  void add_credit(NodeId id, Peer& peer, int packets);

  const NodeId self_;
  const GroupTree& tree_;
  const Roster& roster_;
  const Round rounds_;
  std::vector<Action>& actions_;
  boost::container::flat_map<NodeId, Peer> peers_;
  bool has_news_ = false;
};

}  // namespace interpol::relay
