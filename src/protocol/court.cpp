#include "protocol/court.h"

#include <algorithm>

namespace interpol {
namespace {

NodeList without(const NodeList& all, const NodeList& some) {
  NodeList rest;
  if (all != some) std::ranges::set_difference(all, some, std::back_inserter(rest));
  return rest;
}

}  // namespace

bool Court::fits(const Share& share) const {
  return fits_as_evidence(share, context_.job, context_.settings.blocks,
                          context_.field.element_bytes());
}

bool Court::is_signed(NodeId signer, const Share& share) {
  ++context_.verifications;
  return context_.roster.verify(signer, share.digest(context_.roster.run(), signer),
                                share.signature);
}

void Court::keep_proof(NodeId cheater, const SharePtr& share) {
  if (proofs_.emplace(cheater, share).second)
    proven_.insert(std::ranges::upper_bound(proven_, cheater), cheater);
}

void Court::convict(NodeId sender, Round round, const SharePtr& share, bool is_malformed) {
  // A share too long to pass on would make us look like the offender to whoever received it.
  const bool provable = share && fits(*share) && is_signed(sender, *share);
  if (provable) keep_proof(sender, share);
  context_.peers.evict(sender, round, BadShare{is_malformed, provable});
}

void Court::handle_announcement(NodeId from, const Message& share, Round open_round) {
  NodeList missing = without(share.nodes, proven_);
  if (missing.empty()) return;
  if (share.round == open_round) {
    dealings_[from].proofs_owed = missing.size();
    context_.peers.expect(from, Debt::kEvidence);
  }
  context_.peers.send(from,
                      encode({MessageType::kEvidenceRequest, share.round, std::move(missing)}));
}

void Court::handle_request(NodeId from, const Message& request) {
  Round& next_request = dealings_[from].next_request;
  if (request.round < next_request) return;
  next_request = request.round + 1;
  for (const NodeId accused : request.nodes) {
    const auto proof = proofs_.find(accused);
    if (proof == proofs_.end() || proof->second->round > request.round) continue;
    context_.peers.send(from,
                        encode({MessageType::kEvidence, request.round, {accused}, proof->second}));
  }
}

bool Court::is_wrong(NodeId signer, const Share& share) {
  const std::optional<ConstView> values = context_.stored.values_of(signer, share);
  if (!values) return true;
  const Matrix z = context_.job.expand(context_.field, share.round);
  const size_t height = context_.settings.blocks.height(signer, share.rows);
  if (!context_.keys->passes_block(signer, z, values->col_range(0, height))) return true;
  // A key can pass a wrong share, and that must never cost an honest accuser its place.
  return !equal(context_.stored.multiply(context_.stored.slots_of(signer, share), z), *values);
}

void Court::handle_evidence(NodeId from, const Message& evidence, Round open_round) {
  size_t& owed = dealings_[from].proofs_owed;
  if (evidence.round == open_round && owed > 0 && --owed == 0)
    context_.peers.settle(from, Debt::kEvidence);
  const NodeId accused = evidence.nodes.front();
  // Without the key of the accused we cannot tell which of the two is lying.
  if (proofs_.contains(accused) || !context_.roster.knows(accused)) return;

  const Share& share = *evidence.share;
  const Round last_round = context_.job.rounds() - 1;
  const Round now = std::min(open_round, last_round);
  if (share.round <= std::min(evidence.round, last_round) && fits(share) &&
      is_signed(accused, share) && is_wrong(accused, share)) {
    keep_proof(accused, evidence.share);
    context_.peers.evict(accused, now, ShownEvidence{share.round});
  } else {
    context_.peers.evict(from, now, FalseEvidence{accused});
  }
}

void Court::handle_finished(NodeId from, const Message& finished) {
  if (!finished.nodes.empty()) dealings_[from].known = finished.nodes;
}

void Court::hand_over_proofs() {
  if (proofs_.empty()) return;
  std::map<NodeId, Packet> encoded;
  for (NodeId peer = 0; peer < context_.settings.nodes(); ++peer) {
    if (!context_.peers.is_reachable(peer)) continue;
    for (const NodeId accused : without(proven_, dealings_[peer].known)) {
      Packet& packet = encoded[accused];
      if (!packet)
        packet =
            encode({MessageType::kEvidence, context_.job.rounds(), {accused}, proofs_[accused]});
      context_.peers.send(peer, packet);
    }
  }
}

}  // namespace interpol
