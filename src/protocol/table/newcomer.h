#pragma once

#include "protocol/handover.h"
#include "protocol/peers/peers.h"
#include "protocol/table/chunk.h"
#include "protocol/table/table_state.h"

namespace interpol {

/// Gets a table from its peers, trusting only an anchor. It holds a few chunks at a time, and keeps
/// of each only its tags, its sums and its own coded columns.
class Newcomer {
 public:
  Newcomer(const NodeSetup& setup, const Field& field, Peers& peers, TableState& state,
           const Anchor& anchor);

  void take(NodeId from, const msg::State& answer);
  Handover::Step step(Time now, Time heard_until);

 private:
  struct Wanted {
    Chunk chunk;
    NodeList asked = {};
  };

  NodeList sources() const;
  void send_request(NodeId peer, RowList slots);
  void ask_for_manifest();
  void ask_for(Wanted& wanted);
  /// True if the first chunk was whole, and has been taken in.
  bool gather();
  std::optional<Obstacle> find_obstacle() const;
  void ask_again();

  const Settings& settings_;
  const Blocks& blocks_;
  const Job& job_;
  const Field& field_;
  Peers& peers_;
  TableState& state_;
  Anchor anchor_;
  size_t chunk_stripes_;

  /// It has the anchor's digest.
  std::optional<Manifest> manifest_;
  NodeList asked_for_manifest_;
  /// Those whose manifest was another. They are not evicted, since the anchor may be at fault.
  NodeList dissenters_;
  /// They follow one another, and end at `next_stripe_`. All before them have been taken in.
  std::deque<Wanted> wanted_;
  size_t next_stripe_ = 0;
  /// Those that have let a wait run out, and are asked last.
  NodeList slow_;

  /// When to ask again, unless something comes first, and how many times it has.
  std::optional<Time> due_;
  Time quiet_since_{};
  unsigned retries_ = 0;
  Round timeouts_ = 0;
};

}  // namespace interpol
