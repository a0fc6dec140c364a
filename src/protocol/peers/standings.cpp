#include "protocol/peers/standings.h"

#include <algorithm>

#include "support/invariant.h"

namespace interpol {
namespace {

constexpr size_t kFirstProbation = 2;
// A lapse costs a node about two blocks of recomputing, so with this many rounds for each peer that
// lapses, all of them together cost it less than one block a round.
constexpr size_t kRoundsPerOffender = 3;
constexpr size_t kLeastRoundsToFade = 16;

}  // namespace

NodeList Standings::absent() const {
  return nodes_where(peers_.size(), [&](NodeId id) { return !is_member(id); });
}

void Standings::evict(Evicted eviction) {
  invariant(!is_evicted(eviction.peer), "a peer is evicted once");
  peers_[eviction.peer] = {Standing::kEvicted};
  actions_.emplace_back(std::move(eviction));
}

void Standings::suspect(Round round, const std::vector<Failure>& failures, bool heard_majority) {
  if (failures.empty()) return;
  for (const Failure& failure : failures) ++peers_[failure.peer].strikes;
  const size_t offenders =
      heard_majority
          ? std::ranges::count_if(peers_, [](const Peer& peer) { return peer.strikes > 0; })
          : 1;
  for (const auto& [id, lapse] : failures) {
    invariant(is_member(id), "only a member can become suspected");
    Peer& peer = peers_[id];
    peer.standing = Standing::kSuspected;
    peer.stake = std::max(peer.stake, round_size_);
    peer.good_rounds = 0;
    peer.timely_shares = 0;
    peer.probation = static_cast<uint32_t>(
        std::min(kFirstProbation + kRoundsPerOffender * (peer.strikes - 1) * offenders,
                 longest_probation(peers_.size())));
    actions_.emplace_back(Suspected{round, id, lapse});
  }
}

void Standings::renew(NodeId seat, Round round) {
  if (is_evicted(seat)) actions_.emplace_back(Suspected{round, seat, Lapse::kIsNew});
  peers_[seat] = {is_member(seat) ? Standing::kMember : Standing::kSuspected, kFirstProbation};
}

// A first probation is short whatever its rounds are, since any node may be late once.
void Standings::note_timely_share(NodeId id) {
  Peer& peer = peers_[id];
  peer.timely_shares += peer.strikes > 1 ? weight_for(peer) : 1;
}

void Standings::readmit(NodeId peer, Round round) {
  invariant(peers_[peer].standing == Standing::kSuspected, "an eviction is for good");
  peers_[peer].standing = Standing::kMember;
  actions_.emplace_back(Readmitted{round, peer});
}

void Standings::review(NodeId id, Round round, bool keeps_up) {
  Peer& peer = peers_[id];
  peer.keeps_up = keeps_up;
  if (peer.standing == Standing::kSuspected && peer.timely_shares >= peer.probation && keeps_up)
    readmit(id, round);
  if (!is_member(id) || peer.strikes == 0) return;
  peer.good_rounds += weight_for(peer);
  if (peer.good_rounds < static_cast<double>(std::max(kLeastRoundsToFade, peers_.size()))) return;
  peer.good_rounds = 0;
  if (--peer.strikes == 0) peer.stake = 0;
}

void Standings::regain_majority(Round round) {
  NodeList out = absent();
  size_t count = out.size();
  if (2 * count < peers_.size()) return;
  std::ranges::stable_sort(out, {}, [&](NodeId id) { return peers_[id].strikes; });
  for (const NodeId id : out) {
    const Peer& peer = peers_[id];
    if (2 * count < peers_.size() || !peer.keeps_up || peer.timely_shares < kFirstProbation)
      continue;
    readmit(id, round);
    --count;
  }
}

}  // namespace interpol
