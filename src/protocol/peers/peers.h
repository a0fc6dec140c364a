#pragma once

#include <deque>

#include "protocol/peers/allowance.h"
#include "protocol/peers/inbox.h"
#include "protocol/peers/standings.h"
#include "protocol/peers/throttle.h"
#include "protocol/wire/limits.h"

namespace interpol {

/// What a peer can owe us in the open round or the closing exchange.
enum class Debt : uint8_t { kShare = 1, kEvidence = 2, kFinished = 4, kFarewell = 8 };

/// A node's dealings with the others: what has come from each, how far each has got, and what the
/// node still waits for.
class Peers {
 public:
  Peers(NodeId self, const Settings& settings, const Feed& feed, const MessageLimits& limits,
        std::vector<Action>& actions);

  NodeId self() const { return self_; }
  const MessageLimits& limits() const { return limits_; }

  /// Files a packet. Repeated shares and rounds that do not exist are dropped here, before they
  /// cost anything.
  void receive(Time now, NodeId from, Packet packet);
  void set_link(NodeId peer, bool up);
  /// The peer has sent so many packets' worth that nobody asked for.
  void charge(NodeId peer, size_t packets);

  struct Mail {
    NodeId from;
    Time arrived;
    Packet packet;
  };
  /// The next packet that belongs to the open round or an earlier one. Once a peer's are all read,
  /// whatever it owes and evidently will not send is written off.
  std::optional<Mail> next_mail();
  /// Whether a packet of an earlier round than the open one is still unread.
  bool has_old_mail() const {
    return std::ranges::any_of(peers_, [&](const Peer& peer) {
      return peer.inbox.first_round().value_or(round_) < round_;
    });
  }

  // Headers are unchecked, so these rest on a majority of those who can be heard. If fewer than
  // half of all the nodes cheat, it has an honest node in it.
  size_t count_audible() const { return at_least(Progress::kBefore); }
  bool has_majority_reached_round() const { return 2 * at_least(Progress::kAt) >= count_audible(); }
  bool has_majority_passed_round() const { return 2 * at_least(Progress::kPast) > count_audible(); }
  /// Who is two rounds ahead. If such a member is honest, a majority has given up on this round.
  Lead lead() const;
  /// The peers that can be heard, and are at least `least` but fewer than `most` rounds behind.
  NodeList trailing_by(Round least, Round most) const;
  /// On its own word: whether a peer has finished more than `rounds` rounds from the open one on.
  bool is_ahead(NodeId peer, Round rounds) const;
  /// On its own word: the latest round that any of the peer's messages was for.
  Round reached(NodeId peer) const { return peers_[peer].reached; }
  void note_round(NodeId peer, Round round) {
    peers_[peer].reached = std::max(peers_[peer].reached, round);
  }
  /// The round that a majority has reached if it has outrun this node, and otherwise the open one.
  Round majority_round() const;
  bool has_sent_no_share_for(NodeId peer, Round rounds) const {
    return peers_[peer].next_share == 0 || peers_[peer].next_share + rounds <= round_;
  }
  /// It will never answer again.
  bool has_left(NodeId peer) const {
    return is_evicted(peer) || peers_[peer].dismissed_us ||
           (peers_[peer].said_finished && !peers_[peer].linked);
  }
  void note_view(NodeId peer, const NodeList& absent);
  /// The first round from the open one on that the node still has shares for, or can take part in.
  Round first_round_to_join() const;

  /// Lets the node read the mail of a round that it never opened.
  void skip_to(Round round);
  /// Readmits those who keep up, and expects a share from every member. `size` is how much work
  /// the round is.
  void open_round(Round round, double size = 1);
  /// Suspects the members whose share has not come, and those that keep on withholding covered rows
  /// if they are among `withholders`. `needed_all` is false if the round could do without some.
  void close_round(bool needed_all, const NodeList& withholders);
  /// Suspects a peer in the middle of a round, if it is a member.
  void suspect(NodeId peer, Lapse lapse);
  /// Expects `Finished` and `Farewell` from everyone who can still be reached.
  void open_closing();

  void expect(NodeId peer, Debt debt);
  void settle(NodeId peer, Debt debt);
  bool owes(NodeId peer, Debt debt) const {
    return (peers_[peer].debts & static_cast<uint8_t>(debt)) != 0;
  }
  size_t count_debtors(Debt debt) const { return debtors_[index(debt)]; }
  bool anyone_owes(Debt debt) const { return count_debtors(debt) > 0; }

  void evict(NodeId peer, Round round, Offence offence,
             std::shared_ptr<const Discrepancy> discrepancy = nullptr);
  /// Takes back an eviction that an earlier life stored.
  void recall_eviction(NodeId peer);
  /// The seat has a new life, which starts with no past. Only `is_newcomer` ends an eviction.
  void renew(NodeId seat, bool is_newcomer);
  /// The peer has evicted us, so it will send nothing more.
  void note_dismissal(NodeId peer);

  bool is_member(NodeId peer) const { return standings_.is_member(peer); }
  bool is_evicted(NodeId peer) const { return standings_.is_evicted(peer); }
  NodeList absent() const { return standings_.absent(); }
  /// Whether there is any point in sending to `peer`.
  bool is_reachable(NodeId peer) const;

  void send(NodeId peer, const Packet& packet);
  /// Shares and proofs go only to verifiers.
  bool is_listener(NodeId peer) const { return is_reachable(peer) && settings_.is_verifier(peer); }
  void broadcast(const Packet& packet);
  NodeList debtors(Debt debt) const;

 private:
  /// Where a peer is, beside the open round.
  enum class Progress : uint8_t { kInaudible, kBefore, kAt, kPast, kFarPast };

  struct Peer {
    Inbox inbox;
    /// Shares for earlier rounds have come or never will.
    uint64_t next_share = 0;
    uint64_t next_rejection = 0;
    uint64_t next_ask = 0;
    /// What `next_share` was when it gave up.
    std::optional<uint64_t> stopped_at;
    Round reached = 0;
    uint32_t evidence_taken = 0;
    uint8_t debts = 0;
    uint8_t rounds_withheld = 0;
    Progress progress = Progress::kInaudible;
    bool linked = true;
    bool dismissed_us = false;
    bool leaves_us_out = false;
    bool has_outrun_us = false;
    bool has_news = false;
    bool said_finished = false;
    bool said_farewell = false;
    bool is_written_off = false;
  };

  static size_t index(Debt debt) {
    return static_cast<size_t>(std::countr_zero(static_cast<uint8_t>(debt)));
  }
  size_t at_least(Progress progress) const {
    return std::reduce(with_progress_.begin() + static_cast<int>(progress), with_progress_.end());
  }
  bool admit(NodeId from, const MessageHeader& header, size_t bytes);
  bool is_audible(NodeId peer) const { return is_reachable(peer) && !throttle_.is_muted(peer); }
  void flag_news(NodeId peer);
  void recount(NodeId peer);
  void write_off(NodeId peer);
  void settle_all(NodeId peer);
  std::optional<Lapse> lapse_of(NodeId peer, bool needed_all) const;
  void check_invariants() const;

  NodeId self_;
  const Settings& settings_;
  const Feed& feed_;
  MessageLimits limits_;
  Inbox::Limits inbox_limits_;
  std::vector<Action>& actions_;
  Standings standings_;
  Throttle throttle_;
  /// One that is evicted has no mail, owes nothing and cannot be heard. Only a member owes a share.
  std::vector<Peer> peers_;
  /// Each peer that `has_news`, once.
  std::deque<NodeId> news_;
  /// For each kind of debt, how many owe it.
  std::array<size_t, 4> debtors_{};
  /// It never falls.
  Round round_ = 0;
  bool is_closing_ = false;
  /// For each `Progress`, how many peers have it. With `outran_`, these are sums over `peers_`,
  /// kept up to date because a round asks for them after every packet.
  std::array<size_t, 5> with_progress_{};
  /// Those far past the open round, and those past it that leave this node out. Nodes that are left
  /// out must not wait for each other, or they would stay a round behind for good.
  size_t outran_ = 0;
};

}  // namespace interpol
