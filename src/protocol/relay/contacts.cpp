#include "protocol/relay/contacts.h"

#include "support/invariant.h"

namespace interpol::relay {
namespace {

// Credit counts packets. In a round, an honest peer sends a share for each block that it is a
// source of, and asks for as many. Besides, it may show each of its proofs twice.
constexpr int kCreditPerRound = GroupTree::kBlockSources;
constexpr int kFirstCredit = 64;
constexpr int kCreditToResume = 16;
constexpr int kMostCredit = 4096;

}  // namespace

Contacts::Contacts(const NodeSetup& setup, std::vector<Action>& actions)
    : self_(setup.self),
      tree_(*setup.settings.blocks.tree),
      roster_(setup.roster),
      rounds_(setup.job.feed->rounds()),
      actions_(actions) {
  for (const NodeId peer : tree_.neighbours(self_)) peers_.emplace(peer, fresh(peer));
}

Contacts::Peer Contacts::fresh(NodeId peer) const {
  const size_t level = tree_.level_between(self_, peer);
  return {.level = static_cast<uint8_t>(level),
          .is_neighbour = tree_.are_neighbours(self_, peer),
          .credit = kFirstCredit + 2 * static_cast<int>(tree_.siblings(self_, level).size()),
          .generation = roster_.generation(peer)};
}

Contacts::Peer& Contacts::entry(NodeId peer) {
  const auto found = peers_.find(peer);
  return (found != peers_.end() ? found : peers_.emplace(peer, fresh(peer)).first)->second;
}

const Contacts::Peer* Contacts::find(NodeId peer) const {
  const auto found = peers_.find(peer);
  return found != peers_.end() ? &found->second : nullptr;
}

void Contacts::add_credit(NodeId id, Peer& peer, int packets) {
  peer.credit = std::clamp(peer.credit + packets, -kMostCredit, kMostCredit);
  const bool is_muted = peer.credit < (peer.is_muted ? kCreditToResume : 0);
  if (std::exchange(peer.is_muted, is_muted) == is_muted) return;
  actions_.emplace_back(Listen{id, !is_muted});
  has_news_ = true;
}

// A peer that is in another round than this node earns credit by its own rounds.
bool Contacts::admit(NodeId from, const MessageHeader& header) {
  if (find(from) == nullptr && !tree_.are_contacts(self_, from)) {
    actions_.emplace_back(Listen{from, false});
    return false;
  }
  Peer& peer = entry(from);
  const bool is_next = header.type == MessageType::kShare && header.round >= peer.next_round &&
                       header.round < rounds_;
  if (is_next) peer.next_round = header.round + 1;
  if (!peer.is_neighbour) peer.is_down = false;
  add_credit(from, peer, is_next ? kCreditPerRound : -1);
  return !peer.is_evicted;
}

void Contacts::expect(NodeId source, Round first, Round count) {
  Peer& peer = entry(source);
  if (!peer.is_neighbour) peer.is_down = false;
  peer.asked_until = std::max(peer.asked_until, first + count);
  add_credit(source, peer, static_cast<int>(count));
}

bool Contacts::is_expected(NodeId peer, Round round) const {
  return find(peer)->is_neighbour || round < find(peer)->asked_until;
}

void Contacts::pass_round() {
  for (auto& [id, peer] : peers_) add_credit(id, peer, kCreditPerRound);
}

// A new link may be to a new life, which has neither evicted this node nor finished.
void Contacts::set_link(NodeId peer, bool is_up) {
  if (find(peer) == nullptr) return;
  Peer& known = entry(peer);
  known.is_down = !is_up;
  if (is_up) known.has_evicted_us = known.has_finished = false;
  has_news_ = true;
}

void Contacts::note_dismissal(NodeId peer) {
  entry(peer).has_evicted_us = true;
  has_news_ = true;
}

bool Contacts::renew(NodeId seat) {
  if (find(seat) == nullptr || find(seat)->generation == roster_.generation(seat)) return false;
  Peer& peer = entry(seat);
  add_credit(seat, peer, 2 * kMostCredit);
  const bool is_down = peer.is_down;
  peer = fresh(seat);
  peer.is_down = is_down;
  has_news_ = true;
  return true;
}

bool Contacts::note_life(NodeId seat, unsigned life) {
  if (find(seat) == nullptr || life <= find(seat)->life) return false;
  entry(seat).life = life;
  return true;
}

void Contacts::evict(NodeId peer, Round round) {
  invariant(!is_evicted(peer), "a peer is evicted once");
  if (!entry(peer).is_down) actions_.emplace_back(Send{peer, encode(msg::Rejected{round})});
  entry(peer).is_evicted = true;
  has_news_ = true;
}

bool Contacts::is_evicted(NodeId peer) const {
  const Peer* known = find(peer);
  return known != nullptr && known->is_evicted;
}

std::optional<Lapse> Contacts::Peer::hindrance() const {
  if (has_evicted_us) return Lapse::kEvictedUs;
  if (is_muted) return Lapse::kFlooded;
  if (is_down || is_evicted) return Lapse::kLinkDown;
  return std::nullopt;
}

std::optional<Lapse> Contacts::hindrance(NodeId peer) const {
  const Peer* known = find(peer);
  return known != nullptr ? known->hindrance() : std::nullopt;
}

bool Contacts::can_ask(NodeId peer) const {
  const Peer* known = find(peer);
  return known == nullptr || !known->hindrance() ||
         (known->hindrance() == Lapse::kLinkDown && !known->is_neighbour && !known->is_evicted);
}

Round Contacts::next_round(NodeId peer) const {
  const Peer* known = find(peer);
  return known != nullptr ? known->next_round : 0;
}

NodeList Contacts::neighbours(size_t level) const {
  NodeList found;
  for (const auto& [id, peer] : peers_) {
    if (peer.is_neighbour && peer.level == level) found.push_back(id);
  }
  return found;
}

NodeList Contacts::evicted_neighbours(size_t level) const {
  NodeList found;
  for (const auto& [id, peer] : peers_) {
    if (peer.is_neighbour && peer.level == level && peer.is_evicted) found.push_back(id);
  }
  return found;
}

bool Contacts::awaits_finish_below(size_t level) const {
  return std::ranges::any_of(peers_, [&](const auto& known) {
    const Peer& peer = known.second;
    return peer.is_neighbour && peer.level < level && !peer.has_finished && !peer.hindrance();
  });
}

bool Contacts::is_listening(NodeId peer) const {
  const Peer* known = find(peer);
  return known == nullptr || !(known->is_evicted || known->has_evicted_us || known->is_down);
}

void Contacts::send(NodeId peer, Packet packet) {
  if (is_listening(peer)) actions_.emplace_back(Send{peer, std::move(packet)});
}

}  // namespace interpol::relay
