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
    /// Suspicions that have not faded, and the rounds as a member since one last came or went.
    uint32_t strikes = 0;
    uint32_t good_rounds = 0;
    uint32_t timely_shares = 0;
    bool keeps_up = false;
  };

  void readmit(NodeId peer, Round round);

  std::vector<Action>& actions_;
  std::vector<Peer> peers_;
};

/// No probation is longer than this many rounds.
constexpr size_t longest_probation(size_t nodes) { return 4 * nodes + 16; }

}  // namespace interpol
