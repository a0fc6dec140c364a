#include "protocol/relay/proofs.h"

#include "protocol/verifying/discrepancy.h"

namespace interpol::relay {

Proofs::Proofs(const NodeSetup& setup, Signer& signer, Contacts& contacts, Workings& workings,
               std::vector<Action>& actions)
    : self_(setup.self),
      settings_(setup.settings),
      tree_(*settings_.blocks.tree),
      feed_(*setup.job.feed),
      signer_(signer),
      contacts_(contacts),
      workings_(workings),
      actions_(actions) {}

SharePtr Proofs::share_in(const Packet& packet) const {
  return decode_as<msg::Share>(*packet, settings_.nodes()).value().share;
}

void Proofs::convict(NodeId sender, const Packet& packet, bool is_malformed) {
  const SharePtr share = share_in(packet);
  const bool is_signed = signer_.is_signed(sender, *share);
  Evicted eviction{share->round, sender, BadShare{is_malformed, is_signed}};
  if (feed_.has_many_matrices()) eviction.matrix = feed_.matrix_of(share->round);
  if (!is_malformed) {
    const ConstView claimed = workings_.values_of(sender, *share).value();
    Matrix right(claimed);
    for_each_segment(workings_, *share, right.view(), [&](Group group, View part) {
      copy(workings_.segment(share->round, group), part);
    });
    eviction.discrepancy =
        find_discrepancy(slots_of(settings_.blocks, sender, *share), claimed, right);
  }
  actions_.emplace_back(std::move(eviction));
  NodeList unaware = contacts_.neighbours(tree_.level_between(self_, sender));
  std::erase_if(unaware, [&](NodeId peer) {
    return !tree_.is_first_source(sender, peer) ||
           tree_.level_between(sender, peer) != tree_.level_between(self_, sender);
  });
  if (is_signed && !unaware.empty()) proofs_.push_back({sender, packet, unaware, unaware});
}

// A peer that caught the same lie says so within two rounds.
void Proofs::note_evictions(NodeId peer, Round round, const NodeList& evicted, Round open_round) {
  for (Proof& proof : proofs_) {
    if (!std::ranges::binary_search(proof.unaware, peer)) continue;
    if (std::ranges::binary_search(evicted, proof.accused)) {
      std::erase(proof.unaware, peer);
      std::erase(proof.unshown, peer);
    } else if (round >= peek(*proof.packet).round + 2 && std::erase(proof.unshown, peer) > 0) {
      show(proof, {peer}, open_round);
    }
  }
  std::erase_if(proofs_, [](const Proof& proof) { return proof.unaware.empty(); });
}

void Proofs::show_all(Round open_round) {
  for (const Proof& proof : std::exchange(proofs_, {})) show(proof, proof.unaware, open_round);
}

void Proofs::show(const Proof& proof, const NodeList& peers, Round open_round) {
  const Packet packet = encode(msg::Evidence{open_round, proof.accused, share_in(proof.packet),
                                             signer_.roster.generation(proof.accused)});
  for (const NodeId peer : peers) contacts_.send(peer, packet);
}

bool Proofs::is_proof(NodeId accused, const Share& share) {
  if (share.round >= feed_.rounds() || !signer_.is_signed(accused, share)) return false;
  const std::optional<ConstView> values = workings_.values_of(accused, share);
  if (!values) return true;
  // This node has keys for the accused's segments at one level only, and so has its accuser.
  if (tree_.level_of(share.covered.front()) != tree_.level_between(self_, accused)) return false;
  bool is_wrong = false;
  for_each_segment(workings_, share, *values, [&](Group group, ConstView part) {
    is_wrong = is_wrong || workings_.is_wrong(share.round, group, part);
  });
  return is_wrong;
}

std::optional<NodeId> Proofs::judge(NodeId from, const msg::Evidence& evidence, Round open_round) {
  const NodeId accused = evidence.accused;
  // Without the key of the accused, the node cannot tell which of the two lies.
  if (contacts_.is_evicted(accused) || !signer_.roster.knows(accused) ||
      evidence.generation != signer_.roster.generation(accused))
    return std::nullopt;
  const Round round = std::min(open_round, feed_.rounds() - 1);
  const bool is_guilty =
      tree_.is_first_source(accused, self_) && is_proof(accused, *evidence.share);
  contacts_.evict(is_guilty ? accused : from, round);
  actions_.emplace_back(is_guilty ? Evicted{round, accused, ShownEvidence{evidence.share->round}}
                                  : Evicted{round, from, FalseEvidence{accused}});
  return is_guilty ? accused : from;
}

void Proofs::forget(NodeId seat) {
  std::erase_if(proofs_, [&](const Proof& proof) { return proof.accused == seat; });
}

}  // namespace interpol::relay
