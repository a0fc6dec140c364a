#pragma once

#include "protocol/relay/proofs.h"

namespace interpol::relay {

/// Puts one round's w together, level by level. Nothing that a peer sent counts as `is_sure` before
/// it has passed the node's own key, so nothing else is ever passed on or output.
class Gathering {
 public:
  Gathering(const NodeSetup& setup, Contacts& contacts, Workings& workings, Proofs& proofs);

  void begin(Round round);
  /// The lowest level that is not finished. It is `GroupTree::levels` once all of w is sure.
  size_t level() const { return level_; }
  /// Whether a sibling has rows in this round. Only those are gathered.
  bool needs(Group sibling) const { return pieces_.contains(sibling); }
  bool needs_nothing() const { return pieces_.empty(); }
  /// Takes a sibling, or one of the node's own groups.
  bool is_sure(Group group) const;

  /// Takes a well-formed share of a level that is not finished. `values` are those in `packet`.
  void add(NodeId from, const Packet& packet, const Share& share, ConstView values);
  /// Drops all that a peer has sent and that has not been checked, and fills the gaps from the
  /// shares that were not needed so far.
  void drop(NodeId peer);
  /// Fills a sibling's segment with the node's own work. Returns the number of rows.
  size_t compute(Group sibling);
  std::vector<Group> missing() const;
  bool is_complete() const;
  /// Whether peers have sent at least half of what the node has not computed at this level.
  bool has_half() const;
  bool has_heard_anybody() const { return !heard_.empty(); }
  /// Checks a level that is complete, and finishes it. Returns false if some segment failed: its
  /// sender is then evicted, and the segment may be missing again.
  bool verify();

  /// Shows each needed sibling to `visit`, with the peer whose rows were used, if any.
  void for_each_giver(const auto& visit) const {
    for (const auto& [sibling, piece] : pieces_)
      visit(sibling, piece.share ? std::optional(heard_[*piece.share].from) : std::nullopt);
  }
  /// Sets the `peers` that were heard and the `verdicts` on them, and lets go of their shares.
  void report(RoundFinished& end);

 private:
  enum class State : uint8_t { kMissing, kUnchecked, kSure };

  struct Piece {
    State state = State::kMissing;
    uint8_t level = 0;
    /// The number of the share that filled it. Empty if it is missing, or the node's own work.
    std::optional<uint32_t> share = std::nullopt;
  };

  struct Heard {
    NodeId from = 0;
    uint8_t level = 0;
    /// How many of its segments are not in w, and so have to be compared with w.
    uint8_t unused = 0;
    char verdict = kUnchecked;
    /// Null once the level is finished, or the share is dropped.
    Packet packet = nullptr;
  };

  size_t count(State state) const;
  void take(uint32_t number, const Share& share, ConstView values);
  void empty(Piece& piece);
  void blame(uint32_t number);
  void settle(Heard& heard);

  const NodeId self_;
  const Settings& settings_;
  const GroupTree& tree_;
  Contacts& contacts_;
  Workings& workings_;
  Proofs& proofs_;
  Round round_ = 0;
  size_t level_ = 0;
  /// A check has failed at this level, so the node now checks each segment by itself.
  bool is_wary_ = false;
  boost::container::flat_map<Group, Piece> pieces_;
  std::vector<Heard> heard_;
};

/// An honest source sends a client at most so many shares of one round.
constexpr size_t most_shares_at(size_t level) { return level == 0 ? GroupTree::kBlockSources : 1; }

/// Whether a well-formed share has exactly the values of the node's own w, which must be sure
/// there.
bool agrees_with_own(const Workings& workings, const Share& share, ConstView values);

}  // namespace interpol::relay
