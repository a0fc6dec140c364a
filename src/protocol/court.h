#pragma once

#include <map>

#include "protocol/context.h"

namespace interpol {

/// Keeps signed wrong shares, passes them on, and judges those that peers present. Nobody's word
/// counts: a node evicts only on what it has checked itself.
class Court {
 public:
  explicit Court(Context& context) : context_(context) {}

  /// Evicts the sender of a wrong or malformed share, and keeps the share if it is properly signed.
  /// `share` is null if the fault was outside it.
  void convict(NodeId sender, Round round, const SharePtr& share, bool is_malformed);

  /// Those that this node can prove to be cheaters.
  const NodeList& proven() const { return proven_; }

  /// Asks for the proofs that a share's list announces and we lack. Waits for them if `round` is
  /// open.
  void handle_announcement(NodeId from, const Message& share, Round open_round);
  void handle_request(NodeId from, const Message& request);
  void handle_evidence(NodeId from, const Message& evidence, Round open_round);
  void handle_finished(NodeId from, const Message& finished);

  /// Sends each peer the proofs that it has not shown it has. There is no later chance to ask.
  void hand_over_proofs();

 private:
  struct Dealings {
    /// One request is answered for each round.
    Round next_request = 0;
    size_t proofs_owed = 0;
    NodeList known;
  };

  void keep_proof(NodeId cheater, const SharePtr& share);
  bool fits(const Share& share) const;
  bool is_signed(NodeId signer, const Share& share);
  bool is_wrong(NodeId signer, const Share& share);

  Context& context_;
  std::map<NodeId, SharePtr> proofs_;
  NodeList proven_;
  std::map<NodeId, Dealings> dealings_;
};

}  // namespace interpol
