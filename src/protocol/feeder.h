#pragma once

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

  void ask(msg::Ask request) {
    if (settings_.feeds(self_) && feed_.inputs_digest(request.round))
      request.inputs = feed_.announcement_of(request.round);
    tell_followers(encode(request));
  }

  /// Tells the verifiers too.
  void finish(const msg::Finished& message) {
    const Packet packet = encode(message);
    if (!settings_.feeds(self_)) {
      peers_.broadcast(packet);
      return tell_followers(packet);
    }
    // Even a node that it has evicted must hear that there will be no more rounds.
    for (const NodeId node : without(all_nodes(settings_.nodes()), {self_}))
      actions_.emplace_back(Send{node, packet});
  }

 private:
  void tell_followers(const Packet& packet) {
    for (NodeId node = 0; node < settings_.nodes(); ++node) {
      if (settings_.feeds(self_) || !settings_.is_verifier(node)) peers_.send(node, packet);
    }
  }

  NodeId self_;
  const Settings& settings_;
  const Feed& feed_;
  Peers& peers_;
  std::vector<Action>& actions_;
};

/// The follower's side: gives the feed what the node that feeds the cluster says of its rounds.
/// That cannot wait its turn in an inbox, since it is what makes a round. Returns any request.
inline std::optional<msg::Ask> follow_feeder(const NodeSetup& setup, NodeId from, ByteSpan packet) {
  std::optional<Message> message =
      setup.settings.feeds(from) ? decode(packet, setup.settings.nodes()) : std::nullopt;
  if (!message) return std::nullopt;
  if (const auto* end = std::get_if<msg::Finished>(&*message)) setup.job.feed->close(end->round);
  auto* request = std::get_if<msg::Ask>(&*message);
  if (request == nullptr) return std::nullopt;
  setup.job.feed->add(request->round, request->inputs);
  return std::move(*request);
}

}  // namespace interpol
