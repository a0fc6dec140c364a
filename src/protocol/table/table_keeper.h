#pragma once

#include "protocol/keeper.h"
#include "protocol/table/context.h"
#include "protocol/table/early_mail.h"
#include "protocol/table/lookup.h"

namespace interpol {

/// Takes a table's round through its exchanges. A subclass says how the node gets their buckets.
class TableKeeper : public Keeper {
 public:
  explicit TableKeeper(const TableContext& context)
      : context_(context),
        early_mail_(context.settings.nodes(), 3 * context.peers.limits().message_bytes) {
    context.table.keep_in(context.storage);
  }

  std::optional<Claim> examine(NodeId from, const SharePtr& share,
                               const SupplementPtr& supplement) const final {
    if (supplement || !context_.parse(*share)) return std::nullopt;
    return Claim{from, share, share->covered};
  }

  /// Announces that this node has stopped. Without that, peers would read its `Finished` as a sign
  /// that it has every round.
  void give_up(Round round) final { context_.peers.broadcast(encode(msg::Stopped{round})); }

 protected:
  /// Fills in what the node has of the new `lookup_`, and goes after the rest.
  virtual void begin_exchange() = 0;
  /// Ends the round with these changes.
  virtual void apply(Edits edits) = 0;

  void open(OpenRound& round) {
    round_ = &round;
    early_mail_.clear();
    look_up(context_.table.touched(round.number), 0);
  }

  /// Hands the table a complete lookup, which ends the round or begins another exchange.
  Step end_exchange() {
    auto outcome = context_.table.apply(context_.field, round_->number, lookup_.values());
    if (const auto* more = std::get_if<Table::More>(&outcome)) {
      look_up(more->buckets, lookup_.exchange() + 1);
      return Asked();
    }
    auto& [outputs, edits] = std::get<Table::Applied>(outcome);
    apply(std::move(edits));
    return Done{std::move(outputs)};
  }

  /// Whether a round is still open here, and has yet to come to that exchange.
  bool is_early(Round round, ExchangeNumber exchange) const {
    return round == context_.table.next_round() && exchange > lookup_.exchange();
  }

  /// Adds a message of columns to the node's intake, and returns its bytes.
  size_t count_intake(const Columns& columns) {
    const Blocks& blocks = context_.blocks;
    const uint64_t before = intake_.state_bytes + intake_.code_bytes;
    intake_.state_bytes += Share::kHeadingBytes;
    for (const auto& [slot, values] : columns) {
      const size_t shard = std::min<size_t>(blocks.owner(slot), blocks.data_blocks - 1);
      const bool is_code =
          context_.table.holds_code(static_cast<uint32_t>(blocks.first_row_of(slot) + shard));
      (is_code ? intake_.code_bytes : intake_.state_bytes) +=
          sizeof slot + (values.cols + 1) * context_.field.element_bytes();
    }
    return intake_.state_bytes + intake_.code_bytes - before;
  }

  const TableContext context_;
  OpenRound* round_ = nullptr;
  /// Of the open exchange. Between rounds it is the last one, which is complete.
  Lookup lookup_;
  EarlyMail early_mail_;
  Intake intake_;

 private:
  void look_up(const RowList& buckets, ExchangeNumber exchange) {
    lookup_ = Lookup(context_.blocks, buckets, exchange);
    ++intake_.exchanges;
    begin_exchange();
  }
};

/// For the protocol `coded`, in which each node checks buckets with its own keys.
std::unique_ptr<Keeper> make_coded_keeper(const TableContext& context);
/// For the baselines, which have no keys.
std::unique_ptr<Keeper> make_voting_keeper(const TableContext& context);

}  // namespace interpol
