#pragma once

#include <map>

#include "protocol/peers/peers.h"
#include "protocol/verifying/checker.h"

namespace interpol {

/// Keeps signed wrong shares, passes them on, and judges those that peers present. Nobody's word
/// counts: a node evicts only on what it has checked itself.
class Proofs {
 public:
  Proofs(const Job& job, Signer& signer, Peers& peers)
      : job_(job), signer_(signer), peers_(peers) {}

  /// Evicts the sender of a wrong or malformed share, and keeps the share if it is properly signed.
  /// `share` is null if the fault was outside it.
  void convict(NodeId sender, Round round, const SharePtr& share, bool is_malformed,
               Checker& checker);

  /// Those that this node can prove to be cheaters.
  const NodeList& proven() const { return proven_; }

  /// Asks for the proofs that a peer has `announced` and we lack, and again at doubling intervals
  /// in case the request was lost. If `may_wait`, the open round waits for the first answer.
  void ask_for(NodeId peer, Round round, const NodeList& announced, bool may_wait);
  /// Sends those that the peer may lack, each once for each link. A peer that keeps making new
  /// links gets them again only after `pause` rounds.
  void show(NodeId peer, const NodeList& wanted, Round round, Round pause);
  /// Sends everyone the proofs that have not been offered before. Nobody asked, so they may be lost
  /// in a partition, and do not count as shown.
  void offer(Round round);
  /// Evicts the accused or the accuser, if it can tell which. `checker` is that of the share's
  /// round.
  void judge(NodeId from, const msg::Evidence& evidence, Round open_round, Checker& checker);
  void note_known(NodeId peer, const NodeList& proven);
  /// What went over the old link may have been lost, or forgotten in a restart.
  void handle_new_link(NodeId peer);
  /// Evidence stays with the identity, so nothing that is known of the seat holds any more.
  void handle_newcomer(NodeId seat);

 private:
  struct Dealings {
    /// Proofs that we have asked it for and still lack.
    NodeList awaited;
    Round last_asked = 0;
    Round pause = 1;
    /// Proofs that it has been sent, or has said it has.
    NodeList known;
    /// It has a new link since, and the round in which a new link last made us forget `known`.
    bool has_new_link = false;
    std::optional<Round> forgotten_in;
    /// It has shown evidence that our key was too weak to settle.
    bool is_in_doubt = false;
  };

  void keep_proof(NodeId cheater, const SharePtr& share);
  /// A share too long to pass on would make us look like the offender to whoever received it.
  bool can_be_shown(NodeId signer, const Share& share) {
    return peers_.limits().fits_as_evidence(share) && signer_.is_signed(signer, share);
  }

  struct Proof {
    SharePtr share;
    /// As it was last sent, so that many peers share one buffer.
    Packet packet;
  };

  const Job& job_;
  Signer& signer_;
  Peers& peers_;
  /// Their keys are `proven_`, and none of them is awaited from any peer.
  std::map<NodeId, Proof> proofs_;
  NodeList proven_;
  NodeList offered_;
  std::map<NodeId, Dealings> dealings_;
};

}  // namespace interpol
