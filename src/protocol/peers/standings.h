#pragma once

#include "protocol/participant.h"

namespace interpol {

/// Which peers a node relies on. Eviction needs proof and is for good. Suspicion only means that a
/// peer is left out and not waited for, until it has kept up for a while: its *probation*.
class Standings {
 public:
  Standings(size_t nodes, std::vector<Action>& actions) : actions_(actions), peers_(nodes) {}

  bool is_member(NodeId peer) const { return peers_[peer].standing == Standing::kMember; }
  bool is_evicted(NodeId peer) const { return peers_[peer].standing == Standing::kEvicted; }
  /// The suspected and the evicted.
  NodeList absent() const;

  void evict(Evicted eviction);
  void recall_eviction(NodeId peer) { peers_[peer] = {Standing::kEvicted}; }
  /// The seat has a new life. If it is left out, it gets a first probation.
  void renew(NodeId seat, Round round);

  struct Failure {
    NodeId peer;
    Lapse lapse;
  };
  /// Suspects the members who failed in `round`. With no majority heard, the fault was probably the
  /// network's, or this node's own.
  void suspect(Round round, const std::vector<Failure>& failures, bool heard_majority);

  /// Says how much work the round that opens is, in any unit.
  void begin_round(double size) { round_size_ = size; }
  void note_timely_share(NodeId peer);
  /// Called for each peer as `round` opens. `keeps_up` is whether its share can be expected.
  void review(NodeId peer, Round round, bool keeps_up);
  /// Called after that. A node that leaves out half of the nodes is wrong about some, or else no
  /// bound needs them kept out. So it cuts short the probation of those with the fewest suspicions.
  void regain_majority(Round round);

 private:
  enum class Standing : uint8_t { kMember, kSuspected, kEvicted };

  struct Peer {
    /// It goes between member and suspected, and leaves evicted only for a newcomer.
    Standing standing = Standing::kMember;
    /// How many shares must come in time.
    uint32_t probation = 0;
    /// Suspicions that have not faded, and the size of the largest round that one of them was in.
    uint32_t strikes = 0;
    double stake = 0;
    /// The rounds as a member since a suspicion last came or went. A round that is smaller than the
    /// stake counts for less, so that no peer can behave in small rounds and lapse in large ones.
    double good_rounds = 0;
    double timely_shares = 0;
    bool keeps_up = false;
  };

  void readmit(NodeId peer, Round round);
  double weight_for(const Peer& peer) const {
    return peer.stake > round_size_ ? round_size_ / peer.stake : 1;
  }

  std::vector<Action>& actions_;
  std::vector<Peer> peers_;
  double round_size_ = 1;
};

/// No probation is longer than this many rounds of the largest size.
constexpr size_t longest_probation(size_t nodes) { return 4 * nodes + 16; }

}  // namespace interpol
