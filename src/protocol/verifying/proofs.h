#pragma once

#include <map>

#include "protocol/keeper.h"

namespace interpol {

/// Keeps signed wrong shares, passes them on, and judges those that peers present. Nobody's word
/// counts: a node evicts only on what it has checked itself.
class Proofs {
 public:
  Proofs(Context& context, Keeper& keeper) : context_(context), keeper_(keeper) {}

  /// Evicts the sender of a wrong or malformed share, and keeps the share if it is properly signed.
  /// `share` is null if the fault was outside it.
  void convict(NodeId sender, Round round, const SharePtr& share, bool is_malformed);

  /// Those that this node can prove to be cheaters.
  const NodeList& proven() const { return proven_; }

  /// Asks for the proofs that a share's list announces and we lack, and again at doubling intervals
  /// in case the request was lost. If `may_wait`, the open round waits for the first answer.
  void handle_announcement(NodeId from, const Message& share, bool may_wait);
  void handle_request(NodeId from, const Message& request);
  void handle_evidence(NodeId from, const Message& evidence, Round open_round);
  void handle_finished(NodeId from, const Message& finished);
  /// What went over the old link may have been lost, or forgotten in a restart.
  void handle_new_link(NodeId peer) { dealings_.erase(peer); }

  /// Sends each peer the proofs that it may lack. There is no later chance to ask.
  void hand_over_proofs();

 private:
  struct Dealings {
    /// Proofs that we have asked it for and still lack.
    NodeList awaited;
    Round last_asked = 0;
    Round pause = 1;
    /// Proofs that it has been sent, or has said it has.
    NodeList known;
  };

  void keep_proof(NodeId cheater, const SharePtr& share);
  void show(NodeId peer, const NodeList& wanted, Round round);
  bool fits(const Share& share) const;
  bool is_signed(NodeId signer, const Share& share);

  struct Proof {
    SharePtr share;
    /// As it was last sent, so that many peers share one buffer.
    Packet packet;
  };

  Context& context_;
  Keeper& keeper_;
  std::map<NodeId, Proof> proofs_;
  NodeList proven_;
  std::map<NodeId, Dealings> dealings_;
};

}  // namespace interpol
