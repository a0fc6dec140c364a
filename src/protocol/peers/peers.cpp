#include "protocol/peers/peers.h"

#include "support/invariant.h"

namespace interpol {
namespace {

// Enough for a node that is far behind to catch up, and all that flooders can make it hold.
constexpr size_t kInboxPackets = 1024;
constexpr size_t kAllInboxesBytes = size_t{8} << 20;
// An honest peer hears of a view within two rounds.
constexpr uint8_t kMostRoundsWithheld = 4;
// A suspect catches up only once it sees that it is a whole round behind, and its shares then take
// time to make and to come. One that is nearer than that would otherwise stay out for good.
constexpr Round kRoundsStillTimely = 2;

}  // namespace

Peers::Peers(NodeId self, const Settings& settings, const Feed& feed, const MessageLimits& limits,
             std::vector<Action>& actions)
    : self_(self),
      settings_(settings),
      feed_(feed),
      limits_(limits),
      inbox_limits_{kInboxPackets + settings.nodes(),
                    std::max(kAllInboxesBytes / settings.nodes(), 3 * limits.message_bytes)},
      actions_(actions),
      standings_(settings.nodes(), actions),
      throttle_(settings.nodes(), actions),
      peers_(settings.nodes()),
      with_progress_{settings.nodes()} {
  for (NodeId id = 0; id < peers_.size(); ++id) recount(id);
}

// What an inbox never drops is limited here, to what an honest peer could send over one link.
bool Peers::admit(NodeId from, const MessageHeader& header, size_t bytes) {
  Peer& peer = peers_[from];
  const Round end = feed_.is_open_ended() ? UINT32_MAX : feed_.rounds();
  if (standings_.is_evicted(from) || header.round > end) return false;
  switch (header.type) {
    case MessageType::kShare:
      if (header.round < peer.next_share || header.round == end || !settings_.serves(from))
        return false;
      peer.next_share = uint64_t{header.round} + 1;
      if (header.round + uint64_t{kRoundsStillTimely} >= round_) standings_.note_timely_share(from);
      return true;
    case MessageType::kEvidence:
      return bytes <= limits_.evidence_bytes && peer.evidence_taken++ < limits_.evidence_messages;
    case MessageType::kFinished:
      if (header.round < feed_.rounds() || std::exchange(peer.said_finished, true)) return false;
      peer.next_share = std::max(peer.next_share, uint64_t{header.round} + 1);
      return true;
    case MessageType::kFarewell:
      return header.round >= feed_.rounds() && !std::exchange(peer.said_farewell, true);
    case MessageType::kAsk:
      if (header.round < peer.next_ask || header.round == end || !settings_.feeds(from))
        return false;
      peer.next_ask = uint64_t{header.round} + 1;
      return true;
    case MessageType::kStopped:
      return !std::exchange(peer.stopped_at, peer.stopped_at.value_or(peer.next_share));
    case MessageType::kFetch:
    case MessageType::kColumns:
    case MessageType::kStateRequest:
      // What is too much of these is known only when they are read.
      return limits_.allows_fetching;
    case MessageType::kRejected:
      return std::exchange(peer.next_rejection,
                           std::max(peer.next_rejection, uint64_t{header.round} + 1)) <=
             header.round;
    default:
      charge(from, 1);
      return true;
  }
}

void Peers::receive(Time now, NodeId from, Packet packet) {
  // A packet too short for a header is filed as due, and reading it finds it malformed.
  const MessageHeader header = peek(*packet);
  if (!admit(from, header, packet->size())) return charge(from, 1);
  note_round(from, header.round);
  peers_[from].inbox.push({header, now, std::move(packet)}, inbox_limits_);
  flag_news(from);
}

void Peers::charge(NodeId peer, size_t packets) {
  // In closing there is no round to hold up, and a flooder's shares are checked at last.
  if (is_closing_ && !standings_.is_evicted(peer)) return;
  throttle_.charge(peer, packets);
  flag_news(peer);
}

void Peers::set_link(NodeId id, bool up) {
  Peer& peer = peers_[id];
  peer.linked = up;
  // A peer that has restarted shows its proofs again.
  if (up && !peer.inbox.first_round()) peer.evidence_taken = 0;
  // What its last life owed was written off with that link, and this life may have evidence.
  if (up && is_closing_ && settings_.is_verifier(id) && !standings_.is_evicted(id))
    expect(id, Debt::kFarewell);
  flag_news(id);
}

void Peers::flag_news(NodeId peer) {
  recount(peer);
  if (!std::exchange(peers_[peer].has_news, true)) news_.push_back(peer);
}

void Peers::recount(NodeId id) {
  Peer& peer = peers_[id];
  // Only shares show where a peer is.
  if (!settings_.serves(id)) return;
  --with_progress_[static_cast<size_t>(peer.progress)];
  outran_ -= peer.has_outrun_us ? 1 : 0;
  // A peer that has finished and left has still spoken for this round.
  const bool has_spoken = peer.next_share > round_ && !standings_.is_evicted(id);
  if (has_spoken) {
    const uint64_t lead = peer.next_share - round_ - 1;
    peer.progress = lead == 0                     ? Progress::kAt
                    : lead == 1 || !is_member(id) ? Progress::kPast
                                                  : Progress::kFarPast;
  } else {
    peer.progress = is_audible(id) ? Progress::kBefore : Progress::kInaudible;
  }
  peer.has_outrun_us = (has_spoken && peer.next_share > uint64_t{round_} + 2) ||
                       (peer.progress == Progress::kPast && peer.leaves_us_out && is_member(id));
  ++with_progress_[static_cast<size_t>(peer.progress)];
  outran_ += peer.has_outrun_us ? 1 : 0;
}

void Peers::check_invariants() const {
  auto with_progress = with_progress_;
  auto debtors = debtors_;
  size_t outran = outran_;
  size_t news = news_.size();
  for (NodeId id = 0; id < peers_.size(); ++id) {
    const Peer& peer = peers_[id];
    --with_progress[static_cast<size_t>(peer.progress)];
    for (size_t bit = 0; bit < debtors.size(); ++bit) debtors[bit] -= peer.debts >> bit & 1;
    outran -= peer.has_outrun_us ? 1 : 0;
    news -= peer.has_news ? 1 : 0;
    invariant(!is_evicted(id) || (peer.debts == 0 && !peer.inbox.first_round() &&
                                  peer.progress == Progress::kInaudible),
              "an evicted peer counts for nothing");
    invariant(is_member(id) || !owes(id, Debt::kShare), "a round waits only for members");
  }
  invariant(std::ranges::max(with_progress) == 0 && outran == 0, "majorities count each peer once");
  invariant(std::ranges::max(debtors) == 0, "a node waits only for what is owed");
  invariant(news == 0, "a peer with news is read once in its turn");
}

void Peers::note_view(NodeId peer, const NodeList& absent) {
  peers_[peer].leaves_us_out = std::ranges::binary_search(absent, self_);
  recount(peer);
}

std::optional<Peers::Mail> Peers::next_mail() {
  for (; !news_.empty(); news_.pop_front()) {
    const NodeId from = news_.front();
    Peer& peer = peers_[from];
    if (const std::optional<Round> first = peer.inbox.first_round(); first && *first <= round_) {
      Inbox::Entry entry = peer.inbox.pop();
      return Mail{from, entry.arrived, std::move(entry.packet)};
    }
    peer.has_news = false;
    write_off(from);
  }
  return std::nullopt;
}

void Peers::write_off(NodeId id) {
  Peer& peer = peers_[id];
  const bool is_gone = !is_audible(id);
  if (owes(id, Debt::kShare) && (is_gone || peer.next_share > round_)) {
    peer.is_written_off = true;
    settle(id, Debt::kShare);
  }
  if (is_gone) settle_all(id);
}

Round Peers::first_round_to_join() const {
  for (Round round = round_; true; ++round) {
    size_t past = 0;
    size_t shares = 0;
    for (const Peer& peer : peers_) {
      if (peer.progress < Progress::kPast || peer.next_share <= uint64_t{round} + 1) continue;
      ++past;
      shares += peer.inbox.has_share(round) ? 1 : 0;
    }
    if (round == feed_.rounds() || 2 * past <= count_audible() || 2 * shares >= past) return round;
  }
}

Lead Peers::lead() const {
  if (2 * outran_ > count_audible()) return Lead::kMajority;
  return at_least(Progress::kFarPast) > 0 ? Lead::kSomeMember : Lead::kNobody;
}

NodeList Peers::trailing_by(Round least, Round most) const {
  return nodes_where(settings_.blocks.nodes, [&](NodeId id) {
    const uint64_t next = std::max<uint64_t>(peers_[id].next_share, peers_[id].reached);
    return is_audible(id) && next + least <= round_ && next + most > round_;
  });
}

bool Peers::is_ahead(NodeId id, Round rounds) const {
  const Peer& peer = peers_[id];
  return !is_evicted(id) &&
         peer.stopped_at.value_or(peer.next_share) > uint64_t{round_} + rounds + 1;
}

Round Peers::majority_round() const {
  if (lead() != Lead::kMajority) return round_;
  std::vector<Round> rounds;
  rounds.reserve(peers_.size());
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (id != self_) rounds.push_back(peers_[id].reached);
  }
  const auto middle = rounds.begin() + static_cast<ptrdiff_t>(rounds.size() / 2);
  std::ranges::nth_element(rounds, middle);
  return std::max(round_, *middle);
}

void Peers::skip_to(Round round) {
  round_ = std::max(round_, round);
  for (NodeId id = 0; id < peers_.size(); ++id) flag_news(id);
}

void Peers::open_round(Round round, double size) {
  invariant(round >= round_, "rounds open in order");
  standings_.begin_round(size);
  round_ = round;
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (id == self_ || standings_.is_evicted(id)) continue;
    throttle_.pass_round(id);
    const Peer& peer = peers_[id];
    const bool is_in_step =
        peer.next_share <= round && peer.next_share + kRoundsStillTimely >= round;
    standings_.review(id, round, (is_audible(id) && is_in_step) || peer.inbox.has_share(round));
  }
  standings_.regain_majority(round);
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (id == self_ || standings_.is_evicted(id)) continue;
    if (settings_.serves(id)) expect(id, Debt::kShare);
    flag_news(id);
  }
  check_invariants();
}

std::optional<Lapse> Peers::lapse_of(NodeId id, bool needed_all) const {
  const Peer& peer = peers_[id];
  if (peer.is_written_off && throttle_.is_muted(id)) return Lapse::kFlooded;
  if (peer.is_written_off && peer.next_share <= round_)
    return peer.dismissed_us ? Lapse::kEvictedUs : Lapse::kLinkDown;
  // When most have gone on, it is this node that has missed something.
  if (peer.is_written_off && !has_majority_passed_round()) return Lapse::kWentOn;
  if (needed_all && owes(id, Debt::kShare)) return Lapse::kMissedDeadline;
  if (peer.rounds_withheld >= kMostRoundsWithheld) return Lapse::kWithheldRows;
  return std::nullopt;
}

void Peers::close_round(bool needed_all, const NodeList& withholders) {
  std::vector<Standings::Failure> failures;
  for (NodeId id = 0; id < peers_.size(); ++id) {
    Peer& peer = peers_[id];
    const bool has_withheld = std::ranges::binary_search(withholders, id);
    peer.rounds_withheld = has_withheld ? peer.rounds_withheld + 1 : 0;
    if (const auto lapse = is_member(id) ? lapse_of(id, needed_all) : std::nullopt)
      failures.push_back({id, *lapse});
    peer.is_written_off = false;
    settle_all(id);
  }
  standings_.suspect(round_, failures, has_majority_reached_round());
}

void Peers::suspect(NodeId peer, Lapse lapse) {
  if (!is_member(peer)) return;
  settle(peer, Debt::kShare);
  standings_.suspect(round_, {{peer, lapse}}, true);
  recount(peer);
}

void Peers::open_closing() {
  round_ = feed_.rounds();
  is_closing_ = true;
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (id == self_ || standings_.is_evicted(id)) continue;
    throttle_.unmute(id);
    if (settings_.is_verifier(id)) {
      expect(id, Debt::kFinished);
      expect(id, Debt::kFarewell);
    }
    flag_news(id);
  }
  check_invariants();
}

void Peers::expect(NodeId peer, Debt debt) {
  // A suspected peer may hold evidence that we need, so the closing exchange waits for it too.
  if (owes(peer, debt) || (debt < Debt::kFinished && !is_member(peer))) return;
  peers_[peer].debts |= static_cast<uint8_t>(debt);
  ++debtors_[index(debt)];
}

void Peers::settle(NodeId peer, Debt debt) {
  if (!owes(peer, debt)) return;
  peers_[peer].debts ^= static_cast<uint8_t>(debt);
  --debtors_[index(debt)];
}

void Peers::settle_all(NodeId peer) {
  for (uint8_t bit = 1; peers_[peer].debts != 0; bit <<= 1) settle(peer, static_cast<Debt>(bit));
}

void Peers::evict(NodeId peer, Round round, Offence offence,
                  std::shared_ptr<const Discrepancy> discrepancy) {
  if (peer == self_ || standings_.is_evicted(peer)) return;
  // Telling it spares it from waiting for shares that we will no longer send.
  send(peer, encode(msg::Rejected{round}));
  Evicted eviction{round, peer, offence, std::move(discrepancy)};
  const auto* shown = std::get_if<ShownEvidence>(&offence);
  if (feed_.has_many_matrices() && (shown != nullptr || std::holds_alternative<BadShare>(offence)))
    eviction.matrix = feed_.matrix_of(shown != nullptr ? shown->share_round : round);
  standings_.evict(eviction);
  peers_[peer].inbox = {};
  settle_all(peer);
  recount(peer);
}

void Peers::recall_eviction(NodeId peer) {
  standings_.recall_eviction(peer);
  peers_[peer].inbox = {};
  recount(peer);
}

void Peers::renew(NodeId seat, bool is_newcomer) {
  if (is_evicted(seat) && !is_newcomer) return;
  Peer& peer = peers_[seat];
  standings_.renew(seat, std::min(round_, std::max<Round>(feed_.rounds(), 1) - 1));
  throttle_.renew(seat);
  // These are counted elsewhere, and `recount` and `write_off` bring them up to date.
  peer = {.inbox = {},
          .stopped_at = {},
          .debts = peer.debts,
          .progress = peer.progress,
          .linked = peer.linked,
          .dismissed_us = peer.dismissed_us && !is_newcomer,
          .has_outrun_us = peer.has_outrun_us,
          .has_news = peer.has_news};
  flag_news(seat);
}

void Peers::note_dismissal(NodeId peer) {
  peers_[peer].dismissed_us = true;
  recount(peer);
}

bool Peers::is_reachable(NodeId id) const {
  const Peer& peer = peers_[id];
  return id != self_ && peer.linked && !peer.dismissed_us && !standings_.is_evicted(id);
}

void Peers::send(NodeId peer, const Packet& packet) {
  if (is_reachable(peer)) actions_.emplace_back(Send{peer, packet});
}

void Peers::broadcast(const Packet& packet) {
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (settings_.is_verifier(id)) send(id, packet);
  }
}

NodeList Peers::debtors(Debt debt) const {
  return nodes_where(anyone_owes(debt) ? peers_.size() : 0,
                     [&](NodeId id) { return owes(id, debt); });
}

}  // namespace interpol
