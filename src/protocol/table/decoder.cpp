#include "protocol/table/decoder.h"

#include "scheme/reed_solomon.h"
#include "support/sorted.h"

namespace interpol {

void Decoder::begin_round() {
  // Well within the rounds that peers keep.
  constexpr Round kRoundsToAnswer = 16;
  std::erase_if(pending_, [&](const auto& entry) {
    return entry.second.asked_in + kRoundsToAnswer < state_.journal.round() ||
           context_.table.has_forgotten(entry.first.first) ||
           entry.first.first + Table::kRoundsKept == state_.journal.round();
  });
}

void Decoder::ask(Round round, const RowList& slots, ExchangeNumber exchange) {
  std::vector<Place> places;
  for (const uint32_t slot : slots) {
    const Place place{round, context_.stripe_of(slot)};
    Stripe& stripe = pending_[place];
    stripe.wanted = united(stripe.wanted, {context_.blocks.owner(slot)});
    stripe.exchange = exchange;
    stripe.asked_in = state_.journal.round();
    if (places.empty() || places.back() != place) places.push_back(place);
  }
  for (const Place& place : context_.settings.serves(context_.self) ? places : decltype(places)()) {
    const uint32_t own = context_.slot_of(place.second, context_.self);
    if (!wants(round, own)) continue;
    const Bytes column = state_.shard.column(own, round);
    take(round, {own, view_of(context_.field, column)});
  }
  for (NodeId peer = 0; peer < asked_at_.size() && !places.empty(); ++peer) send(peer, places);
}

// The places ascend. One request is for one round, and no longer than an answer can be.
void Decoder::send(NodeId peer, std::span<const Place> places) {
  if (!context_.peers.is_reachable(peer)) return;
  asked_at_[peer] = context_.peers.reached(peer);
  msg::Fetch request;
  const auto flush = [&] {
    if (!request.slots.empty()) requests_.send(peer, std::exchange(request, {}));
  };
  for (const auto& [round, stripe] : places) {
    const uint32_t slot = context_.slot_of(stripe, peer);
    if (!wants(round, slot)) continue;
    if (round != request.round || request.slots.size() == context_.table.most_columns()) flush();
    request.round = round;
    request.slots.push_back(slot);
    request.exchange = std::max(request.exchange, pending_.at({round, stripe}).exchange);
  }
  flush();
}

void Decoder::ask_again(NodeId peer) {
  std::vector<Place> places;
  for (const auto& entry : pending_) places.push_back(entry.first);
  if (peer < asked_at_.size()) send(peer, places);
}

void Decoder::ask_those_gone_on() {
  constexpr Round kRoundsInFlight = 4;
  const Feed& feed = *context_.setup.job.feed;
  const Round end = feed.is_open_ended() ? UINT32_MAX : feed.rounds();
  for (NodeId peer = 0; peer < asked_at_.size() && !pending_.empty(); ++peer) {
    const Round reached = context_.peers.reached(peer);
    if (reached > asked_at_[peer] &&
        (reached - asked_at_[peer] >= kRoundsInFlight || reached == end))
      ask_again(peer);
  }
}

void Decoder::cancel(Round round, uint32_t slot) {
  const auto found = pending_.find({round, context_.stripe_of(slot)});
  if (found == pending_.end()) return;
  std::erase(found->second.wanted, context_.blocks.owner(slot));
  if (found->second.wanted.empty()) pending_.erase(found);
}

bool Decoder::is_decoding(Round round, uint32_t slot) const {
  const auto found = pending_.find({round, context_.stripe_of(slot)});
  return found != pending_.end() &&
         std::ranges::binary_search(found->second.wanted, context_.blocks.owner(slot));
}

bool Decoder::wants(Round round, uint32_t slot) const {
  const auto found = pending_.find({round, context_.stripe_of(slot)});
  return found != pending_.end() && !found->second.columns.contains(context_.blocks.owner(slot));
}

void Decoder::take(Round round, const Column& column) {
  const Place place{round, context_.stripe_of(column.slot)};
  Stripe& stripe = pending_.at(place);
  stripe.columns.emplace(context_.blocks.owner(column.slot), trimmed(column.values));
  if (stripe.columns.size() < context_.blocks.data_blocks) return;
  decode(place, stripe);
  pending_.erase(place);
}

void Decoder::decode(Place place, const Stripe& stripe) {
  const Field& field = context_.field;
  NodeList senders;
  std::vector<ByteSpan> columns;
  for (const auto& [sender, column] : stripe.columns) {
    senders.push_back(sender);
    columns.emplace_back(column);
  }
  const NodeList missing = without(all_nodes(senders.size()), senders);
  if (senders != senders_) weights_ = interpolation_matrix(field, senders_ = senders, missing);
  const Matrix known = side_by_side(field, columns);
  for (const NodeId shard : stripe.wanted) {
    const auto sent = stripe.columns.find(shard);
    const size_t row = std::ranges::lower_bound(missing, shard) - missing.begin();
    decoded_.push_back({place.first, context_.slot_of(place.second, shard),
                        sent != stripe.columns.end()
                            ? sent->second
                            : trimmed(field.product(weights_.row(row), known))});
  }
}

}  // namespace interpol
