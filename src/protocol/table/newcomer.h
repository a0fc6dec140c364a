#pragma once

#include <deque>

#include "protocol/handover.h"
#include "protocol/table/chunk.h"
#include "protocol/table/table_state.h"

namespace interpol {

/// Gets a table from its peers, trusting only an anchor. It asks each owner for its shard, and any
/// other peer for a shard whose owner is slow or wrong. That peer has tags, so it does the
/// decoding. The newcomer holds a few chunks at a time, and keeps only its tags and its own
/// columns.
class Newcomer {
 public:
  Newcomer(const TableContext& context, TableState& state, const Anchor& anchor)
      : context_(context), state_(state), attempt_{anchor} {}

  void take(NodeId from, const msg::State& answer);
  Handover::Step step();
  /// Says what keeps the node from joining, as far as it can tell.
  Obstacle obstacle() const;

 private:
  /// A peer that has been asked for one shard's part of a chunk.
  struct Source {
    NodeId peer = 0;
    Time due{};
  };
  struct Wanted {
    Chunk chunk;
    /// By shard.
    std::map<NodeId, Source> sources = {};
  };
  /// All that depends on the anchor.
  struct Attempt {
    Anchor anchor;
    /// It has the anchor's digest.
    std::optional<Manifest> manifest = std::nullopt;
    /// Those that have sent that manifest, and so have the state, and those that sent another. A
    /// dissenter is not evicted, since the anchor may be at fault.
    NodeList holders = {};
    NodeList dissenters = {};
    /// When the peers were last asked for the manifest, and how long the first K took.
    std::optional<Time> asked_at = std::nullopt;
    std::optional<Time> round_trip = std::nullopt;
    /// They follow one another, and end at `next_stripe`. All before them have been taken in.
    std::deque<Wanted> wanted = {};
    size_t next_stripe = 0;
  };

  void request(NodeId peer, RowList slots) const;
  std::optional<Time> await_holders();
  Time ask_for_parts();
  bool is_usable(NodeId peer) const;
  std::optional<NodeId> source_for(NodeId shard, size_t chunk) const;
  void note_slow(NodeId peer);
  void take_in_first_chunk();
  bool is_hopeless() const;
  bool have_passed_anchor_by(Round rounds) const;
  void renew_anchor(bool has_timed_out);
  Time stretched(Time wait) const;

  const TableContext& context_;
  TableState& state_;
  Attempt attempt_;
  /// The peers that have let a wait run out. They are fewer than the code can do without.
  NodeList slow_;
  /// How often the waits have proved too short.
  unsigned doublings_ = 0;
  /// When the node last took in a chunk, and how many timeouts since then it has reported.
  Time progress_at_ = context_.waiter.now();
  Round timeouts_ = 0;
};

}  // namespace interpol
