#include "protocol/peers.h"

namespace interpol {
namespace {

constexpr size_t kInboxPackets = 1024;
constexpr size_t kAllInboxesBytes = size_t{8} << 20;
constexpr int kDeadlinesKept = 64;
constexpr uint8_t kMostMissedDeadlines = 20;

}  // namespace

Peers::Peers(NodeId self, const Settings& settings, Round rounds, size_t longest_message_bytes,
             std::vector<Action>& actions)
    : self_(self),
      rounds_(rounds),
      timeout_(settings.timeout),
      limits_{kInboxPackets + settings.nodes(),
              std::max(kAllInboxesBytes / settings.nodes(), 3 * longest_message_bytes)},
      actions_(actions),
      peers_(settings.nodes()) {}

bool Peers::is_timely(Time now, Round round) {
  while (!deadlines_.empty() && deadlines_.front().second < now) deadlines_.pop_front();
  return round >= (deadlines_.empty() ? round_ : deadlines_.front().first);
}

void Peers::note_deadline(Time deadline) {
  if (!deadlines_.empty() && deadline - deadlines_.back().second < timeout_ / kDeadlinesKept)
    return;
  deadlines_.emplace_back(round_, deadline);
  if (deadlines_.size() > kDeadlinesKept + 1) deadlines_.pop_front();
}

bool Peers::receive(Time now, NodeId from, Packet packet) {
  Peer& peer = peers_[from];
  // A packet too short for a header is filed as due, and reading it finds it malformed.
  const MessageHeader header = peek(*packet).value_or(MessageHeader{MessageType::kRejected, 0});
  if (peer.standing == Standing::kEvicted || header.round > rounds_) return false;
  const bool is_share = header.type == MessageType::kShare;
  const bool moves_on = is_share || header.type == MessageType::kFinished;
  if (moves_on) {
    if (header.round < peer.next_share || is_share == (header.round == rounds_)) return false;
    peer.next_share = header.round + 1;
    if (is_share && peer.probation > 0 && is_timely(now, header.round)) --peer.probation;
  }
  peer.inbox.push(header.round, std::move(packet), limits_);
  flag_news(from);
  return moves_on && peer.debts != 0;
}

void Peers::set_link(NodeId peer, bool up) {
  peers_[peer].linked = up;
  flag_news(peer);
}

void Peers::flag_news(NodeId peer) {
  if (!std::exchange(peers_[peer].has_news, true)) news_.push_back(peer);
}

std::optional<Peers::Mail> Peers::next_mail() {
  for (; !news_.empty(); news_.pop_front()) {
    const NodeId from = news_.front();
    Peer& peer = peers_[from];
    if (peer.inbox.first_round().value_or(rounds_ + 1) <= round_)
      return Mail{from, peer.inbox.pop()};
    peer.has_news = false;
    write_off(from);
  }
  return std::nullopt;
}

void Peers::write_off(NodeId id) {
  Peer& peer = peers_[id];
  const bool gone = !is_reachable(id);
  if (owes(id, Debt::kShare) && (gone || peer.next_share > round_)) {
    peer.skipped_round = true;
    settle(id, Debt::kShare);
  }
  if (gone) settle_all(id);
}

std::optional<Round> Peers::next_round_heard() const {
  std::optional<Round> earliest;
  for (const Peer& peer : peers_) {
    const Round round = peer.inbox.first_round().value_or(rounds_);
    if (round > round_ && round < earliest.value_or(rounds_)) earliest = round;
  }
  return earliest;
}

void Peers::open_round(Round round) {
  round_ = round;
  for (NodeId id = 0; id < peers_.size(); ++id) {
    Peer& peer = peers_[id];
    if (id == self_ || peer.standing == Standing::kEvicted) continue;
    const bool can_deliver =
        peer.inbox.first_round() == round || (is_reachable(id) && peer.next_share <= round);
    if (peer.standing == Standing::kSuspected && peer.probation == 0 && can_deliver) {
      peer.standing = Standing::kMember;
      actions_.emplace_back(Readmitted{round, id});
    }
    expect(id, Debt::kShare);
    flag_news(id);
  }
}

void Peers::suspect(NodeId peer, uint32_t probation, Lapse lapse) {
  peers_[peer].standing = Standing::kSuspected;
  peers_[peer].probation = probation;
  actions_.emplace_back(Suspected{round_, peer, lapse});
}

void Peers::close_round(bool deadline_passed) {
  for (NodeId id = 0; id < peers_.size(); ++id) {
    Peer& peer = peers_[id];
    if (std::exchange(peer.skipped_round, false) && is_member(id)) {
      if (is_reachable(id)) {
        suspect(id, 0, Lapse::kWentOn);
      } else {
        suspect(id, 1, peer.dismissed_us ? Lapse::kEvictedUs : Lapse::kLinkDown);
      }
    } else if (deadline_passed && peer.debts != 0) {
      // Doubling the probation keeps a peer that comes and goes from stalling many rounds.
      suspect(id, 1U << peer.missed_deadlines, Lapse::kMissedDeadline);
      peer.missed_deadlines += peer.missed_deadlines < kMostMissedDeadlines ? 1 : 0;
    }
    settle_all(id);
  }
}

void Peers::open_closing() {
  round_ = rounds_;
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (id == self_ || peers_[id].standing == Standing::kEvicted) continue;
    expect(id, Debt::kFinished);
    expect(id, Debt::kFarewell);
    flag_news(id);
  }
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

void Peers::evict(NodeId peer, Round round, Offence offence) {
  if (peer == self_ || peers_[peer].standing == Standing::kEvicted) return;
  // Telling it spares it from waiting for shares that we will no longer send.
  send(peer, encode({MessageType::kRejected, round}));
  peers_[peer].standing = Standing::kEvicted;
  peers_[peer].inbox = {};
  settle_all(peer);
  actions_.emplace_back(Evicted{round, peer, offence});
}

void Peers::note_dismissal(NodeId peer) { peers_[peer].dismissed_us = true; }

NodeList Peers::absent() const {
  NodeList list;
  for (NodeId id = 0; id < peers_.size(); ++id) {
    if (!is_member(id)) list.push_back(id);
  }
  return list;
}

bool Peers::is_reachable(NodeId id) const {
  const Peer& peer = peers_[id];
  return id != self_ && peer.linked && !peer.dismissed_us && peer.standing != Standing::kEvicted;
}

void Peers::send(NodeId peer, const Packet& packet) {
  if (is_reachable(peer)) actions_.emplace_back(Send{peer, packet});
}

void Peers::broadcast(const Packet& packet) {
  for (NodeId id = 0; id < peers_.size(); ++id) send(id, packet);
}

}  // namespace interpol
