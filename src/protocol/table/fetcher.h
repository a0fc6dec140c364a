#pragma once

#include <functional>
#include "protocol/peers/peers.h"
#include "protocol/table/shard.h"

namespace interpol {

/// Gets whole stripes from any K of their columns, and answers peers that do the same.
class Fetcher {
 public:
  /// Is shown a stripe's K buckets, as they were before a round.
  using Receiver = std::function<void(Round, uint32_t stripe, ConstView buckets)>;

  Fetcher(const NodeSetup& setup, const Field& field, Signer& signer, Peers& peers,
          const Journal& journal, const Shard& shard, Receiver receiver);

  /// Called as each round opens. Gives up on stripes that were asked for long ago.
  void begin_round();
  /// For the open round.
  void ask(const RowList& stripes);
  bool is_idle() const { return pending_.empty(); }
  bool awaits_answers() const;

  /// False if nothing was asked of the peer.
  bool note_answer(NodeId from, Round round);
  /// The column must have passed its check.
  void take(Round round, const Column& column);
  void answer(NodeId peer, const msg::Fetch& request);

 private:
  struct Dealings {
    /// Our requests that it has not answered: in all, and of the open round.
    size_t unanswered = 0;
    size_t unanswered_now = 0;
    /// How many more columns it may ask for.
    size_t credit = 0;
  };

  using Gathered = std::map<NodeId, Bytes>;

  Matrix decode(const Gathered& columns);

  NodeId self_;
  const Blocks& blocks_;
  const Feed& feed_;
  const Table& table_;
  const Field& field_;
  Signer& signer_;
  Peers& peers_;
  const Journal& journal_;
  const Shard& shard_;
  Receiver receiver_;
  std::vector<Dealings> dealings_;
  /// By round and stripe. Each has fewer than K columns, all checked.
  std::map<std::pair<Round, uint32_t>, Gathered> pending_;
  /// Most stripes are decoded from the same nodes, and most peers ask for the same columns.
  std::pair<NodeList, Matrix> last_decoder_;
  std::pair<msg::Fetch, Packet> last_answer_;
};

}  // namespace interpol
