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

  enum class Purpose : uint8_t { kRound, kRepair };

  Fetcher(const NodeSetup& setup, const Field& field, Signer& signer, Peers& peers,
          const Journal& journal, const Shard& shard, Receiver receiver);

  /// Called as each round opens. Gives up on what earlier rounds asked for, and on old repairs.
  void begin_round();
  /// Whether a column would help to decode a stripe that was asked for.
  bool wants(Round round, uint32_t slot) const {
    return pending_.contains({round, slot / blocks_.nodes});
  }
  /// For the open round.
  void ask(const RowList& stripes, Purpose purpose, ExchangeNumber exchange = 0);
  /// For buckets themselves, which is cheaper as long as their owner answers.
  void ask_owner(NodeId owner, RowList slots, ExchangeNumber exchange);
  bool is_repairing() const {
    return std::ranges::any_of(pending_,
                               [](const auto& entry) { return entry.second.is_for_repair; });
  }

  /// Lets each peer send so many messages of columns without being asked.
  void expect(size_t messages);
  /// Lets each send one more, however late. A round may have many exchanges.
  void expect_delivery();
  /// False if nothing was expected of the peer.
  bool note_answer(NodeId from);
  /// The column must have passed its check.
  void take(Round round, const Column& column);
  /// The slots must be the node's own, and the round must be kept.
  void answer(NodeId peer, const msg::Fetch& request);

 private:
  using Gathered = std::map<NodeId, Bytes>;
  struct Pending {
    Gathered columns;
    bool is_for_repair = false;
  };

  Matrix decode(const Gathered& columns);

  NodeId self_;
  const Blocks& blocks_;
  const Table& table_;
  const Field& field_;
  Signer& signer_;
  Peers& peers_;
  const Journal& journal_;
  const Shard& shard_;
  Receiver receiver_;
  /// How many more messages of columns each peer may send.
  std::vector<size_t> expected_;
  /// By round and stripe. Each has fewer than K columns, all checked.
  std::map<std::pair<Round, uint32_t>, Pending> pending_;
  /// Most stripes are decoded from the same nodes, and most peers ask for the same columns.
  std::pair<NodeList, Matrix> last_decoder_;
  std::pair<msg::Fetch, Packet> last_answer_;
};

}  // namespace interpol
