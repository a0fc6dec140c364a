#pragma once

#include "protocol/table/budget.h"
#include "protocol/table/lookup.h"
#include "protocol/table/table_state.h"

namespace interpol {

/// Sends buckets to peers. It answers a request with each bucket that the node has or is fetching,
/// and otherwise with the node's own column of that stripe.
class Server {
 public:
  Server(const TableContext& context, const TableState& state, const Lookup& lookup)
      : budget(context), context_(context), state_(state), lookup_(lookup) {}

  /// The request's round and exchange must have begun, and the journal must have that round.
  void answer(NodeId from, Time arrived, const msg::Fetch& request);
  /// Undertakes to send everybody these buckets of the open exchange, once all are at hand.
  void promise(RowList slots) { promised_ = std::move(slots); }
  /// Sends what was held back and is now at hand.
  void release();

  /// Returns a signed share with these buckets, or with the node's own columns in their place.
  SharePtr share_for(Round round, const RowList& slots) const;

  Budget budget;

 private:
  void send(NodeId to, Round round, const RowList& slots);

  const TableContext& context_;
  const TableState& state_;
  const Lookup& lookup_;
  /// Both have only buckets that the open exchange wants, and are empty once it is complete.
  RowList promised_;
  std::map<NodeId, RowList> held_;
  /// Most peers ask for the same columns, so one signature serves them all.
  std::pair<msg::Fetch, Packet> last_answer_;
};

}  // namespace interpol
