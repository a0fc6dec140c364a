#pragma once

#include <map>

#include "protocol/peers/peers.h"
#include "support/sorted.h"

namespace interpol {

/// Hands out rounds to the *followers*: those who serve or stop only on this node's word. Workers
/// follow every verifier, and everyone follows the node that feeds the cluster.
class Feeder {
 public:
  Feeder(const NodeSetup& setup, Peers& peers, std::vector<Action>& actions)
      : self_(setup.self),
        settings_(setup.settings),
        feed_(*setup.job.feed),
        peers_(peers),
        actions_(actions) {}

  bool has_followers() const { return settings_.feeds(self_) || !settings_.verifiers.empty(); }

  /// A worker is sent the round's inputs even where the scenario has them, since a master must pay
  /// for that. A verifier is sent them only if it has no other way to know them.
  void ask(msg::Ask request) {
    const Packet bare = encode(request);
    request.inputs = feed_.announcement_of(request.round);
    const Packet whole = encode(request);
    if (!feed_.inputs_digest(request.round) && !feed_.is_announced())
      return tell_followers(whole, bare);
    settings_.feeds(self_) ? tell_followers(whole, whole) : tell_followers(bare, bare);
  }

  /// Announces a round again, to a node that has missed it. Returns false if there is nothing to
  /// repeat. Asking for a round twice counts as a message of no use.
  bool repeat(NodeId to, Round round) {
    if (!settings_.feeds(self_) || !feed_.is_announced() || feed_.lacks(round)) return false;
    if (round < std::exchange(next_repeats_[to], std::max(next_repeats_[to], round + 1)))
      peers_.charge(to, 1);
    peers_.send(to, encode(msg::Ask{.round = round, .inputs = feed_.announcement_of(round)}));
    return true;
  }
  /// The seat has a new life, which may need rounds that the last one had.
  void welcome(NodeId seat) { next_repeats_.erase(seat); }

  /// Tells the verifiers too.
  void finish(const msg::Finished& message) {
    const Packet packet = encode(message);
    if (!settings_.feeds(self_)) {
      peers_.broadcast(packet);
      return tell_followers(packet, packet);
    }
    // Even a node that it has evicted must hear that there will be no more rounds.
    for (const NodeId node : without(all_nodes(settings_.nodes()), {self_}))
      actions_.emplace_back(Send{node, packet});
  }

 private:
  void tell_followers(const Packet& for_workers, const Packet& for_verifiers) {
    for (NodeId node = 0; node < settings_.nodes(); ++node) {
      if (!settings_.is_verifier(node)) {
        peers_.send(node, for_workers);
      } else if (settings_.feeds(self_)) {
        peers_.send(node, for_verifiers);
      }
    }
  }

  NodeId self_;
  const Settings& settings_;
  const Feed& feed_;
  Peers& peers_;
  std::vector<Action>& actions_;
  /// For each node, the round after the latest that was repeated for it.
  std::map<NodeId, Round> next_repeats_;
};

/// The follower's side: gives the feed what the node that feeds the cluster says of its rounds.
/// That cannot wait its turn in an inbox, since it is what makes a round. Returns any request.
inline const msg::Ask* follow_feeder(const NodeSetup& setup, NodeId from,
                                     const PacketBytes& packet) {
  if (!setup.settings.feeds(from)) return nullptr;
  const std::optional<Message>& message = packet.decoded(setup.settings.nodes());
  if (!message) return nullptr;
  if (const auto* end = std::get_if<msg::Finished>(&*message)) setup.job.feed->close(end->round);
  const auto* request = std::get_if<msg::Ask>(&*message);
  if (request != nullptr) setup.job.feed->add(request->round, request->inputs);
  return request;
}

}  // namespace interpol
