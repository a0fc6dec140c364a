#pragma once

#include <functional>
#include "protocol/context.h"
#include "protocol/table/shard.h"

namespace interpol {

/// Gets whole stripes from any K of their columns, and answers peers that do the same.
class Fetcher {
 public:
  /// Is shown a stripe's K buckets, as they were before a round.
  using Receiver = std::function<void(Round, uint32_t stripe, ConstView buckets)>;

  Fetcher(Context& context, const Journal& journal, const Shard& shard, Receiver receiver);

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
  void answer(NodeId peer, const Share& request);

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

  Context& context_;
  const Journal& journal_;
  const Shard& shard_;
  Receiver receiver_;
  std::vector<Dealings> dealings_;
  std::map<std::pair<Round, uint32_t>, Gathered> pending_;
  /// Most stripes are decoded from the same nodes, and most peers ask for the same columns.
  std::pair<NodeList, Matrix> last_decoder_;
  std::pair<Share, Packet> last_answer_;
};

}  // namespace interpol
