#pragma once

#include <map>

#include "protocol/table/table_state.h"

namespace interpol {

/// A bucket that has passed its check, as it was before `round`.
struct FoundBucket {
  Round round = 0;
  uint32_t slot = 0;
  Bytes content;
};

/// Sends requests for columns, and counts the messages that each peer may send in return.
class Requests {
 public:
  explicit Requests(const TableContext& context)
      : context_(context), expected_(context.settings.nodes()) {}

  /// An answer may come in parts, as the peer gets the buckets.
  void send(NodeId peer, const msg::Fetch& request) {
    context_.peers.send(peer, encode(request));
    expect(peer, 1 + request.slots.size());
  }
  /// In each exchange a peer sends its own buckets, and then those that it stands in for.
  void begin_exchange() {
    for (NodeId peer = 0; peer < expected_.size(); ++peer) expect(peer, 2);
  }
  /// Returns false if no honest peer would have sent one more message of columns.
  bool note_answer(NodeId peer) { return expected_[peer] > 0 && expected_[peer]-- > 0; }

 private:
  void expect(NodeId peer, size_t messages) {
    constexpr size_t kMostExpected = 4096;
    expected_[peer] = std::min(expected_[peer] + messages, kMostExpected);
  }

  const TableContext& context_;
  std::vector<size_t> expected_;
};

/// Gets buckets from any K columns of their stripes. It asks every peer for its own column, so the
/// K fastest right peers set its pace.
class Decoder {
 public:
  Decoder(const TableContext& context, const TableState& state, Requests& requests)
      : context_(context), state_(state), requests_(requests), asked_at_(context.blocks.nodes) {}

  /// Gives up on what was asked for long ago. Whoever still wants it must ask again.
  void begin_round();
  /// Asks for buckets as they were before `round`, which the journal must have.
  void ask(Round round, const RowList& slots, ExchangeNumber exchange = 0);
  /// Asks one peer again for all that it has not sent.
  void ask_again(NodeId peer);
  /// Does that for each peer that has gone on for some rounds without an answer. A link keeps its
  /// order, so the request or the answer must have been lost.
  void ask_those_gone_on();
  /// Says that a bucket has come in another way.
  void cancel(Round round, uint32_t slot);

  bool is_decoding(Round round, uint32_t slot) const;
  /// Whether a column would help to decode a stripe.
  bool wants(Round round, uint32_t slot) const;
  /// Takes a column that it `wants`, and that has passed its check.
  void take(Round round, const Column& column);
  std::vector<FoundBucket> take_decoded() { return std::exchange(decoded_, {}); }

 private:
  struct Stripe {
    /// The shards whose buckets are wanted. There is at least one.
    NodeList wanted;
    /// Fewer than K.
    std::map<NodeId, Bytes> columns;
    ExchangeNumber exchange = 0;
    Round asked_in = 0;
  };
  /// A round, and a stripe's number.
  using Place = std::pair<Round, uint32_t>;

  void send(NodeId peer, std::span<const Place> places);
  void decode(Place place, const Stripe& stripe);

  const TableContext& context_;
  const TableState& state_;
  Requests& requests_;
  std::map<Place, Stripe> pending_;
  std::vector<FoundBucket> decoded_;
  /// The round that each peer had reached when it was last asked.
  std::vector<Round> asked_at_;
  /// Most stripes are decoded from the same senders. A row of weights gives each shard's bucket.
  NodeList senders_;
  Matrix weights_;
};

}  // namespace interpol
