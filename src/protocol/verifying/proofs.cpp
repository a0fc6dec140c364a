#include "protocol/verifying/proofs.h"

#include <algorithm>

#include "support/invariant.h"
#include "support/sorted.h"

namespace interpol {

void Proofs::keep_proof(NodeId cheater, const SharePtr& share) {
  if (!proofs_.emplace(cheater, Proof{share, nullptr}).second) return;
  proven_.insert(std::ranges::upper_bound(proven_, cheater), cheater);
  for (auto& [peer, dealings] : dealings_) {
    if (std::erase(dealings.awaited, cheater) > 0 && dealings.awaited.empty())
      peers_.settle(peer, Debt::kEvidence);
    invariant(!std::ranges::binary_search(dealings.awaited, cheater),
              "no proof that is here is awaited");
  }
  invariant(proven_.size() == proofs_.size(), "a node announces exactly the proofs that it has");
}

void Proofs::convict(NodeId sender, Round round, const SharePtr& share, bool is_malformed,
                     Checker& checker) {
  const bool is_proof = share && (!signer_.is_needed || can_be_shown(sender, *share));
  if (is_proof) keep_proof(sender, share);
  peers_.evict(sender, round, BadShare{is_malformed, is_proof},
               share && !is_malformed ? checker.locate_error(sender, *share) : nullptr);
}

void Proofs::ask_for(NodeId peer, Round round, const NodeList& announced, bool may_wait) {
  const NodeList missing = without(announced, proven_);
  if (missing.empty()) return;
  Dealings& dealings = dealings_[peer];
  if (dealings.awaited.empty()) {
    dealings.pause = 1;
    if (may_wait) peers_.expect(peer, Debt::kEvidence);
  } else if (round - dealings.last_asked <= dealings.pause) {
    return;
  } else {
    dealings.pause *= 2;
  }
  dealings.awaited = united(dealings.awaited, missing);
  dealings.last_asked = round;
  peers_.send(peer, encode(msg::EvidenceRequest{round, missing}));
}

void Proofs::handle_new_link(NodeId peer) {
  const auto found = dealings_.find(peer);
  if (found == dealings_.end()) return;
  found->second.awaited.clear();
  found->second.has_new_link = true;
}

void Proofs::handle_newcomer(NodeId seat) {
  proofs_.erase(seat);
  std::erase(proven_, seat);
  std::erase(offered_, seat);
  dealings_.erase(seat);
  for (auto& [peer, dealings] : dealings_) {
    std::erase(dealings.known, seat);
    if (std::erase(dealings.awaited, seat) > 0 && dealings.awaited.empty())
      peers_.settle(peer, Debt::kEvidence);
  }
}

void Proofs::show(NodeId peer, const NodeList& wanted, Round round, Round pause) {
  if (wanted.empty() || !peers_.is_listener(peer)) return;
  Dealings& dealings = dealings_[peer];
  NodeList& known = dealings.known;
  if (dealings.has_new_link &&
      (!dealings.forgotten_in || round >= *dealings.forgotten_in + uint64_t{pause})) {
    known.clear();
    dealings.has_new_link = false;
    dealings.forgotten_in = round;
  }
  for (const NodeId accused : without(wanted, known)) {
    const auto found = proofs_.find(accused);
    // The receiver judges it in `round`, and must have got as far as the share by then.
    if (found == proofs_.end() || found->second.share->round > round) continue;
    Proof& proof = found->second;
    if (!proof.packet || peek(*proof.packet).round != round)
      proof.packet =
          encode(msg::Evidence{round, accused, proof.share, signer_.roster.generation(accused)});
    peers_.send(peer, proof.packet);
    known.insert(std::ranges::upper_bound(known, accused), accused);
  }
}

void Proofs::offer(Round round) {
  for (const NodeId accused : without(proven_, std::exchange(offered_, proven_)))
    peers_.broadcast(encode(msg::Evidence{round, accused, proofs_.at(accused).share,
                                          signer_.roster.generation(accused)}));
}

void Proofs::judge(NodeId from, const msg::Evidence& evidence, Round open_round, Checker& checker) {
  const NodeId accused = evidence.accused;
  const Share& share = *evidence.share;
  // Without the key of the accused, or the Δ and the inputs of that round, we cannot tell which of
  // the two lies.
  if (proofs_.contains(accused) || !signer_.roster.knows(accused) ||
      evidence.generation != signer_.roster.generation(accused) ||
      job_.has_forgotten(share.round) ||
      (job_.feed->inputs_digest(share.round) &&
       share.inputs != job_.feed->inputs_digest(share.round)))
    return;
  // A front may have closed this node's run before the accuser's. And each try at a weak key would
  // tell a cheater a little of it.
  if ((share.round <= evidence.round && share.round >= job_.feed->rounds()) ||
      dealings_[from].is_in_doubt)
    return;
  const Round last_round = job_.feed->rounds() - 1;
  const Round now = std::min(open_round, last_round);
  const bool is_genuine = share.round <= evidence.round && can_be_shown(accused, share);
  const std::optional<bool> is_proof = is_genuine ? checker.is_wrong(accused, share) : false;
  if (is_proof == true) {
    keep_proof(accused, evidence.share);
    peers_.evict(accused, now, ShownEvidence{share.round});
  } else if (is_proof == false) {
    peers_.evict(from, now, FalseEvidence{accused});
  } else {
    dealings_[from].is_in_doubt = true;
  }
}

void Proofs::note_known(NodeId peer, const NodeList& proven) {
  if (proven.empty()) return;
  NodeList& known = dealings_[peer].known;
  known = united(known, proven);
}

}  // namespace interpol
