#pragma once

#include "protocol/participant.h"
#include "support/invariant.h"

namespace interpol {

/// Stops reading from a peer that sends more than an honest one would. Even dropping a packet takes
/// time, so a flood has to wait on the flooder's link, where it delays only the flooder's shares.
class Throttle {
 public:
  Throttle(size_t nodes, std::vector<Action>& actions)
      : most_credit_(kCreditPerPacket * static_cast<int64_t>(kSparePackets + 2 * nodes)),
        actions_(actions),
        peers_(nodes, {most_credit_}) {}

  bool is_muted(NodeId peer) const { return peers_[peer].is_muted; }

  void charge(NodeId peer, size_t packets) {
    peers_[peer].credit -= kCreditPerPacket * static_cast<int64_t>(packets);
    if (peers_[peer].credit < 0) set_muted(peer, true);
  }

  void pass_round(NodeId peer) {
    int64_t& credit = peers_[peer].credit;
    credit = std::min(credit + 1, most_credit_);
    if (credit >= kCreditPerPacket * kPacketsToResume) unmute(peer);
  }

  void unmute(NodeId peer) { set_muted(peer, false); }
  void renew(NodeId peer) {
    peers_[peer].credit = most_credit_;
    unmute(peer);
  }

 private:
  /// A round earns one unit of credit.
  static constexpr int64_t kCreditPerPacket = 2;
  /// Beyond two requests for the proof against each node.
  static constexpr size_t kSparePackets = 64;
  static constexpr int64_t kPacketsToResume = 16;

  struct Peer {
    /// At most `most_credit_`. A charge that takes it below zero mutes the peer.
    int64_t credit = 0;
    bool is_muted = false;
  };

  void set_muted(NodeId peer, bool is_muted) {
    invariant(!is_muted || peers_[peer].credit < 0, "only a peer that has sent too much is muted");
    if (std::exchange(peers_[peer].is_muted, is_muted) != is_muted)
      actions_.emplace_back(Listen{peer, !is_muted});
  }

  int64_t most_credit_;
  std::vector<Action>& actions_;
  std::vector<Peer> peers_;
};

}  // namespace interpol
