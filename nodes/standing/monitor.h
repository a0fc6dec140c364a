#pragma once

#include <deque>
#include <mutex>
#include "formats/text/json.h"
#include "net/mesh.h"
#include "nodes/engines/rendezvous.h"
#include "nodes/record/delays.h"
#include "nodes/record/log.h"
#include "nodes/record/stories.h"
#include "nodes/report/marks.h"

namespace interpol {

/// What the front sees of a standing cluster, for `ctl status` and the live page. Its size is
/// bounded. Any thread may use it.
class Monitor {
 public:
  Monitor(const Plan& plan, const Path& folder);

  /// The front is ready for that round, and an earlier life of it has evicted those nodes.
  void start(Round round, const NodeList& evicted);
  /// One of the front's own events.
  void note(const Event& event);
  void note_answer(size_t function, Clock::duration latency);
  /// Something that the operator did or saw, such as "restarted".
  void mark(std::string_view kind, NodeId node, Round round);
  /// Reads what the nodes have logged. Returns what should be announced since the last call.
  Names catch_up();

  /// The node's process has been killed, and its next has yet to join.
  /// A newcomer starts with no counts and no story.
  void expect_arrival(NodeId node, bool is_newcomer);
  bool is_evicted(NodeId node) const;
  /// The nodes that are not evicted, and that have joined in their latest life.
  NodeList shard_holders();

  Json status() const;
  /// Marks, evictions, slow rounds and decisions.
  Json history() const;

 private:
  struct Peer {
    std::string_view standing = "member";
    /// Why it is no member.
    std::string reason;
    uint64_t passed = 0;
    uint64_t failed = 0;
    /// Shares of earlier rounds are counted already, even if they come again.
    Round next_counted = 0;
    /// Empty until the node has reported it, which takes a shared folder.
    std::optional<uint64_t> storage_bytes;
    bool has_joined = true;
    /// Why the node's latest life could not join, if it could not.
    std::optional<Obstacle> obstacle;
    /// Whether that life has yet to become a member.
    bool is_arriving = false;
    std::vector<Testimony> testimonies;
  };

  static void count_share(Peer& peer, Round round, char verdict);
  static std::string tell_arrival(const Peer& peer);
  void read_logs();
  void note_round(const RoundFinished& end);
  void hear(NodeId recorder, const Event& event);
  void note_time(const RoundFinished& end);

  const Plan& plan_;
  const NodeId front_;
  const Rendezvous rendezvous_;
  std::vector<LogTail> tails_;
  mutable std::mutex mutex_;
  std::vector<Peer> peers_;
  Names announcements_;
  Marks marks_;
  /// The latest for each cause, and the latest of a ledger.
  std::deque<Json> slow_rounds_;
  std::deque<Json> decisions_;
  /// A ledger's watched balances, once its last block is decided.
  Names balances_;
  Clock::time_point round_began_;
  /// Its length is a moving mean.
  RoundAccount usual_;
  Round rounds_ = 0;
  bool is_waiting_ = false;
  uint64_t queries_ = 0;
  std::vector<uint64_t> queries_by_function_;
  size_t last_function_ = 0;
  uint64_t recomputed_rows_ = 0;
  double latency_ms_ = 0;
};

}  // namespace interpol
