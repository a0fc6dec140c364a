#include "protocol/table/table_handover.h"

namespace interpol {

Anchor TableHandover::anchor() const {
  const Round round = state_.journal.round();
  return {round, Manifest::digest_of(round, *state_.manifest(round))};
}

void TableHandover::answer(NodeId from, const msg::StateRequest& request) {
  const Table& table = *setup_.job.table;
  const Blocks& blocks = setup_.settings.blocks;
  const RowList& slots = request.slots;
  const auto is_own = [&](uint32_t slot) {
    return slot / blocks.nodes < table.stripes() && blocks.owner(slot) == setup_.self;
  };
  const size_t chunk = std::min(table.stripes(), chunk_stripes(table, field_.element_bytes()));
  const size_t cost = slots.empty() ? chunk : slots.size();
  const Bytes* manifest = state_.manifest(request.anchor);
  if (manifest == nullptr || cost > std::min(chunk, budgets_[from]) ||
      !std::ranges::all_of(slots, is_own))
    return peers_.charge(from, 1);
  budgets_[from] -= cost;

  // A newcomer has no tags to judge a proof with, so nothing here is signed.
  const Round round = std::min(state_.journal.round(), setup_.job.feed->rounds() - 1);
  const auto send = [&](std::span<const uint32_t> some, const Bytes& extra) {
    Share share = state_.shard.share_before(table, request.anchor, some);
    share.round = round;
    peers_.send(from, encode(msg::State{round, request.anchor,
                                        std::make_shared<const Share>(std::move(share)), extra}));
  };
  if (slots.empty()) send({}, *manifest);
  for (size_t first = 0; first < slots.size(); first += Table::kStripesRepairedAtOnce)
    send(std::span(slots).subspan(first,
                                  std::min(Table::kStripesRepairedAtOnce, slots.size() - first)),
         {});
}

void TableHandover::load(Round round, ByteReader& checkpoint) {
  is_arriving = true;
  state_.load(round, checkpoint);
}

void TableHandover::begin_joining(const Anchor& anchor) {
  is_arriving = true;
  newcomer_.emplace(setup_, field_, peers_, state_, anchor);
}

void TableHandover::take(NodeId from, const msg::State& answer) {
  if (!is_arriving) return;
  join_bytes += Share::kHeadingBytes + answer.manifest.size() + answer.share->values.size() +
                answer.share->covered.size() * sizeof(uint32_t);
  if (newcomer_) newcomer_->take(from, answer);
}

Handover::Step TableHandover::join(Time now, Time heard_until) {
  const Step step = newcomer_.value().step(now, heard_until);
  if (std::holds_alternative<Joined>(step)) newcomer_.reset();
  return step;
}

}  // namespace interpol
