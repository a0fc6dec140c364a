#pragma once

#include "protocol/relay/contacts.h"
#include "protocol/relay/pace.h"

namespace interpol::relay {

/// Where a node gets each sibling's segment.
///
/// The first source sends unasked, in every round. While its share is missing, the node asks one
/// more source at each tick. The one that answers becomes the *spare*, and gets a *lease*: a run of
/// rounds in which it too sends unasked. The lease is renewed for as long as the first source is
/// late, and each is twice as long as the last, so that a cheater gains little by coming and going.
/// A lease ends by itself, so a lost message leaves no source sending for good.
class Sources {
 public:
  /// No lease is longer than this many rounds.
  static constexpr Round kLongestLease = 64;

  /// Counts a level's siblings that have rows in this round, each by its first source. Above level
  /// 0, a spare counts in the place of that source.
  struct Census {
    bool has_outrun_us() const { return ahead > 0 && 2 * ahead >= all; }
    bool is_outrun() const { return 2 * trailing > all; }

    size_t all = 0;
    /// Those with no hindrance. Of those, some have sent a later round's share, and some have sent
    /// shares lately but not yet this round's.
    size_t reachable = 0;
    size_t ahead = 0;
    size_t trailing = 0;
  };

  Sources(const NodeSetup& setup, Contacts& contacts, std::vector<Action>& actions);

  /// For a node that comes into a run that has begun. It asks for the shares that it has missed.
  void start_with(Round round);
  /// `has_rows` tells whether a sibling has any rows in the round.
  void begin_round(Round round, const std::function<bool(Group)>& has_rows);
  /// Whether the node is its own spare for a block, and so computes it as the round begins.
  bool covers(Group sibling) const;
  /// Asks for a missing segment as far as is due. Returns when to call again, or nothing if the
  /// node must compute the segment.
  std::optional<Time> pursue(Group sibling, Time now, const Pace::Times& times);
  Census take_census(size_t level) const;
  NodeId first_source(Group sibling) const { return needs_.at(sibling).first; }

  /// A first source's share of that round has come before the tick.
  void note_timely(Group sibling, Round round);
  /// Some source has sent a right share, too late for its round but not by much.
  void note_alive(Group sibling) { needs_.at(sibling).is_orphan = false; }
  /// Chooses the spare. `giver` sent the rows that were used, and is empty if the node made them.
  void end_round(Group sibling, std::optional<NodeId> giver);

 private:
  using Rank = uint8_t;
  using Ranks = uint64_t;
  /// As a spare, rank 0 stands for none, and this for the node itself.
  static constexpr Rank kSelf = UINT8_MAX;

  struct Need {
    NodeId first = 0;
    /// One past the latest round in which the first source was timely.
    Round timely_until = 0;
    bool is_suspected = false;
    /// No source of a large segment answered. The node then waits only a tick, for one of them.
    bool is_orphan = false;
    Rank spare = 0;
    /// The search for a source goes on after this rank.
    Rank cursor = 0;
    uint8_t lease_rounds = kAskedRounds;
    Round lease_end = 0;

    /// Whether the node had to ask or give up, in the last round and in the open one.
    bool had_missed = false;
    bool has_missed = false;

    // The rest is about the open round.
    bool has_rows = false;
    /// The rank that was asked last, or `kSelf` once the node has given up.
    Rank latest = 0;
    /// Those that were asked, and those that may still send.
    Ranks asked = 0;
    Ranks pending = 0;
    std::optional<Time> asked_at = std::nullopt;
  };

  /// A request is for the open round and the next, so that a lease can follow with no gap.
  static constexpr uint8_t kAskedRounds = 2;

  bool is_leased(const Need& need) const { return need.spare != 0 && round_ < need.lease_end; }
  void drop_hindered(Group sibling, Need& need) const;
  bool ask_next(Group sibling, Need& need);
  void subscribe(NodeId source, Group sibling, Round first, Round count);
  void choose_spare(Group sibling, Need& need, std::optional<NodeId> giver);
  static void set_spare(Need& need, Rank spare);
  void renew_lease(Group sibling, Need& need);
  void review_first(Need& need, bool has_lapsed);

  const NodeId self_;
  const GroupTree& tree_;
  const Round rounds_;
  const Round longest_lease_;
  Contacts& contacts_;
  std::vector<Action>& actions_;
  boost::container::flat_map<Group, Need> needs_;
  Round round_ = 0;
};

}  // namespace interpol::relay
