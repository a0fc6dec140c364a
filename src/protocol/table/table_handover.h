#pragma once

#include "protocol/table/budget.h"
#include "protocol/table/decoder.h"
#include "protocol/table/newcomer.h"

namespace interpol {

/// Both sides of joining: it serves the state to peers that join, and has the node's own
/// `Newcomer`.
class TableHandover final : public Handover {
 public:
  /// `on_decoded` is called when the decoder may have buckets to hand out.
  TableHandover(const TableContext& context, TableState& state, Decoder& decoder, Budget& budget,
                std::function<void()> on_decoded)
      : context_(context),
        state_(state),
        decoder_(decoder),
        budget_(budget),
        on_decoded_(std::move(on_decoded)),
        grants_(context.settings.nodes()) {}

  /// The operator has announced an arrival, which may need the whole state.
  void welcome(NodeId seat);
  void begin_round();
  /// Is shown each checked bucket, since a peer that joins may be waiting for it.
  void note_bucket(const FoundBucket& bucket);
  /// Sends those buckets.
  void release();

  /// Counts an answer to a request towards `join_bytes`, until the node has caught up.
  void count_catching_up(size_t bytes) { join_bytes += is_catching_up_ ? bytes : 0; }
  /// What the node was sent only because it arrived.
  uint64_t join_bytes = 0;

  Anchor anchor() const override;
  void answer(NodeId from, Time arrived, const msg::StateRequest& request) override;
  std::optional<Round> stored_round() const override { return state_.stored_round(); }
  void load() override;
  void begin_joining(const Anchor& anchor) override;
  void take(NodeId from, const msg::State& answer) override;
  Step join() override;
  Obstacle obstacle() const override { return newcomer_.value().obstacle(); }

 private:
  /// What a peer may still be sent for one attempt to join.
  struct Grant {
    size_t buckets = 0;
    /// Of those, the stripes that this node may have to decode.
    size_t stripes = 0;
    /// How many grants the peer has had that nobody announced, and when it may have the next.
    unsigned unannounced = 0;
    Time next_at{};
  };
  /// A request, with the buckets that are being decoded for it and those that can be sent.
  struct Order {
    NodeId peer = 0;
    msg::StateRequest lacking;
    std::map<uint32_t, Bytes> ready = {};
  };

  bool is_expiring(const msg::StateRequest& request) const;
  void renew(Grant& grant);
  bool spend(NodeId peer, Time now, size_t buckets, size_t stripes);
  void send(const Order& order, const Columns& columns, Bytes manifest = {}) const;

  const TableContext& context_;
  TableState& state_;
  Decoder& decoder_;
  Budget& budget_;
  std::function<void()> on_decoded_;
  std::vector<Grant> grants_;
  std::vector<Order> orders_;
  std::optional<Newcomer> newcomer_;
  bool is_catching_up_ = false;
};

}  // namespace interpol
