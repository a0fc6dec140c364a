#pragma once

#include <deque>

#include "protocol/inbox.h"
#include "protocol/participant.h"

namespace interpol {

/// What a peer can owe us in the open round or the closing exchange.
enum class Debt : uint8_t { kShare = 1, kEvidence = 2, kFinished = 4, kFarewell = 8 };

/// A node's own view of the others: who is in, what has come from each, and what it still waits
/// for.
///
/// Eviction needs proof and is for good. Suspicion only means "not waited for", and ends when the
/// peer keeps up again.
class Peers {
 public:
  Peers(NodeId self, const Settings& settings, Round rounds, size_t longest_message_bytes,
        std::vector<Action>& actions);

  /// Files a packet. Repeated shares and rounds that do not exist are dropped here, before they
  /// cost anything. Returns whether it shows that a peer we are waiting for has moved forward.
  bool receive(Time now, NodeId from, Packet packet);
  void set_link(NodeId peer, bool up);

  struct Mail {
    NodeId from;
    Packet packet;
  };
  /// The next packet that belongs to the open round or an earlier one. Once a peer's are all read,
  /// whatever it owes and evidently will not send is written off.
  std::optional<Mail> next_mail();
  /// The earliest later round that some peer has sent for.
  std::optional<Round> next_round_heard() const;

  /// Readmits those who keep up, and expects a share from every member.
  void open_round(Round round);
  void note_deadline(Time deadline);
  /// Suspects those whose share will not come. After the deadline that is all who still owe
  /// anything.
  void close_round(bool deadline_passed);
  /// Expects `kFinished` and `kFarewell` from everyone who can still be reached.
  void open_closing();

  void expect(NodeId peer, Debt debt);
  void settle(NodeId peer, Debt debt);
  bool owes(NodeId peer, Debt debt) const {
    return (peers_[peer].debts & static_cast<uint8_t>(debt)) != 0;
  }
  bool anyone_owes(Debt debt) const { return debtors_[index(debt)] > 0; }

  void evict(NodeId peer, Round round, Offence offence);
  /// The peer has evicted us, so it will send nothing more.
  void note_dismissal(NodeId peer);

  bool is_member(NodeId peer) const { return peers_[peer].standing == Standing::kMember; }
  /// The suspected and the evicted.
  NodeList absent() const;
  /// Whether there is any point in sending to `peer`.
  bool is_reachable(NodeId peer) const;

  void send(NodeId peer, const Packet& packet);
  void broadcast(const Packet& packet);

 private:
  enum class Standing : uint8_t { kMember, kSuspected, kEvicted };

  struct Peer {
    Inbox inbox;
    /// Shares for earlier rounds have come or never will.
    Round next_share = 0;
    /// How many more shares must come in time before it is a member again.
    uint32_t probation = 0;
    uint8_t missed_deadlines = 0;
    uint8_t debts = 0;
    Standing standing = Standing::kMember;
    bool linked = true;
    bool dismissed_us = false;
    bool has_news = false;
    bool skipped_round = false;
  };

  static size_t index(Debt debt) {
    return static_cast<size_t>(std::countr_zero(static_cast<uint8_t>(debt)));
  }
  void flag_news(NodeId peer);
  void write_off(NodeId peer);
  void settle_all(NodeId peer);
  bool is_timely(Time now, Round round);
  void suspect(NodeId peer, uint32_t probation, Lapse lapse);

  NodeId self_;
  Round rounds_;
  Time timeout_;
  Inbox::Limits limits_;
  std::vector<Action>& actions_;
  std::vector<Peer> peers_;
  std::deque<NodeId> news_;
  std::array<size_t, 4> debtors_{};
  Round round_ = 0;
  /// Recent rounds whose deadline has not passed, thinned out so that the list stays short.
  std::deque<std::pair<Round, Time>> deadlines_;
};

}  // namespace interpol
