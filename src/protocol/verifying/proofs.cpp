#include "protocol/verifying/proofs.h"

#include <algorithm>

#include "support/sorted.h"

namespace interpol {

bool Proofs::fits(const Share& share) const {
  return fits_as_evidence(share, context_.job, context_.settings.blocks,
                          context_.field.element_bytes());
}

bool Proofs::is_signed(NodeId signer, const Share& share) {
  ++context_.verifications;
  return context_.roster.verify(signer, share.digest(context_.roster.run(), signer),
                                share.signature);
}

void Proofs::keep_proof(NodeId cheater, const SharePtr& share) {
  if (!proofs_.emplace(cheater, Proof{share, nullptr}).second) return;
  proven_.insert(std::ranges::upper_bound(proven_, cheater), cheater);
  for (auto& [peer, dealings] : dealings_) {
    if (std::erase(dealings.awaited, cheater) > 0 && dealings.awaited.empty())
      context_.peers.settle(peer, Debt::kEvidence);
  }
}

void Proofs::convict(NodeId sender, Round round, const SharePtr& share, bool is_malformed) {
  // A share too long to pass on would make us look like the offender to whoever received it.
  const bool is_proof = share && fits(*share) && is_signed(sender, *share);
  if (is_proof) keep_proof(sender, share);
  context_.peers.evict(sender, round, BadShare{is_malformed, is_proof},
                       share && !is_malformed ? keeper_.locate_error(sender, *share) : nullptr);
}

void Proofs::handle_announcement(NodeId from, const Message& share, bool may_wait) {
  const NodeList missing = without(share.nodes, proven_);
  if (missing.empty()) return;
  Dealings& dealings = dealings_[from];
  if (dealings.awaited.empty()) {
    dealings.pause = 1;
    if (may_wait) context_.peers.expect(from, Debt::kEvidence);
  } else if (share.round - dealings.last_asked <= dealings.pause) {
    return;
  } else {
    dealings.pause *= 2;
  }
  dealings.awaited = united(dealings.awaited, missing);
  dealings.last_asked = share.round;
  context_.peers.send(from, encode({MessageType::kEvidenceRequest, share.round, missing}));
}

void Proofs::show(NodeId peer, const NodeList& wanted, Round round) {
  if (wanted.empty() || !context_.peers.is_listener(peer)) return;
  NodeList& known = dealings_[peer].known;
  for (const NodeId accused : without(wanted, known)) {
    const auto found = proofs_.find(accused);
    // The receiver judges it in `round`, and must have got as far as the share by then.
    if (found == proofs_.end() || found->second.share->round > round) continue;
    Proof& proof = found->second;
    if (!proof.packet || peek(*proof.packet)->round != round)
      proof.packet = encode({MessageType::kEvidence, round, {accused}, proof.share});
    context_.peers.send(peer, proof.packet);
    known.insert(std::ranges::upper_bound(known, accused), accused);
  }
}

void Proofs::handle_request(NodeId from, const Message& request) {
  show(from, request.nodes, request.round);
}

void Proofs::handle_evidence(NodeId from, const Message& evidence, Round open_round) {
  const NodeId accused = evidence.nodes.front();
  const Share& share = *evidence.share;
  // Without the key of the accused, or the Δ and the inputs of that round, we cannot tell which of
  // the two lies.
  if (proofs_.contains(accused) || !context_.roster.knows(accused) ||
      context_.job.has_forgotten(share.round) ||
      (context_.job.inputs_digest(share.round) &&
       share.inputs != context_.job.inputs_digest(share.round)))
    return;
  const Round last_round = context_.job.rounds() - 1;
  const Round now = std::min(open_round, last_round);
  const bool is_genuine = share.round <= std::min(evidence.round, last_round) && fits(share) &&
                          is_signed(accused, share);
  const std::optional<bool> is_proof = is_genuine ? keeper_.is_wrong(accused, share) : false;
  if (is_proof == true) {
    keep_proof(accused, evidence.share);
    context_.peers.evict(accused, now, ShownEvidence{share.round});
  } else if (is_proof == false) {
    context_.peers.evict(from, now, FalseEvidence{accused});
  }
}

void Proofs::handle_finished(NodeId from, const Message& finished) {
  if (finished.nodes.empty()) return;
  NodeList& known = dealings_[from].known;
  known = united(known, finished.nodes);
}

void Proofs::hand_over_proofs() {
  for (NodeId peer = 0; peer < context_.settings.nodes(); ++peer)
    show(peer, proven_, context_.job.rounds());
}

}  // namespace interpol
