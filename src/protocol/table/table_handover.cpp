#include "protocol/table/table_handover.h"

#include <set>

namespace interpol {

Anchor TableHandover::anchor() const {
  const Round round = state_.journal.round();
  return {round, Manifest::digest_of(round, state_.digest.value().manifest(round))};
}

// A grant covers the node's own shard twice, and a helper's part of the missing shards.
void TableHandover::renew(Grant& grant) {
  const size_t stripes = context_.table.stripes();
  const size_t chunk = std::min(stripes, chunk_stripes(context_));
  grant.buckets = 3 * stripes + (context_.spare_nodes() + 2) * chunk;
  grant.stripes = stripes + chunk;
  budget_.allow_rebuilding(2 * chunk);
}

void TableHandover::welcome(NodeId seat) { renew(grants_[seat]); }

// A peer that is far behind may join though nobody announced it, but less and less often.
bool TableHandover::spend(NodeId peer, Time now, size_t buckets, size_t stripes) {
  constexpr unsigned kMostDoublings = 10;
  Grant& grant = grants_[peer];
  const auto is_covered = [&] { return buckets <= grant.buckets && stripes <= grant.stripes; };
  if (!is_covered() && now >= grant.next_at &&
      context_.peers.has_sent_no_share_for(peer, Table::kMostLeadOverQuorum)) {
    grant.next_at = now + context_.settings.arrival_patience *
                              (1 << std::min(grant.unannounced++, kMostDoublings));
    renew(grant);
  }
  if (!is_covered()) return false;
  grant.buckets -= buckets;
  grant.stripes -= stripes;
  return true;
}

// Whether the journal could lose one of the request's rounds before the next round begins.
bool TableHandover::is_expiring(const msg::StateRequest& request) const {
  return std::min(request.round, request.anchor) + Table::kRoundsKept <= state_.journal.round();
}

void TableHandover::answer(NodeId from, Time arrived, const msg::StateRequest& request) {
  const Table& table = context_.table;
  // A peer that keeps asking for what this node does not have is taken for a flooder.
  if (table.has_forgotten(request.anchor) || table.has_forgotten(request.round) ||
      is_expiring(request) || !context_.settings.serves(context_.self))
    return context_.peers.charge(from, 1);
  Order order{from, {request.round, request.anchor}};
  std::set<uint32_t> stripes;
  for (const uint32_t slot : request.slots) {
    if (context_.stripe_of(slot) >= table.stripes() ||
        (!state_.shard.has(slot) && context_.blocks.is_parity(context_.blocks.owner(slot))))
      return context_.peers.charge(from, 1);
    if (state_.shard.has(slot)) continue;
    order.lacking.slots.push_back(slot);
    stripes.insert(context_.stripe_of(slot));
  }
  const size_t manifest_cost = divide_up(table.stripes(), 8);
  if (!spend(from, arrived, request.slots.empty() ? manifest_cost : request.slots.size(),
             stripes.size()))
    return context_.peers.charge(from, 1);
  if (request.slots.empty()) return send(order, {}, state_.digest.value().manifest(request.anchor));
  for (const uint32_t slot : request.slots) {
    if (state_.shard.has(slot)) order.ready[slot] = state_.shard.column(slot, request.anchor);
  }
  decoder_.ask(request.round, order.lacking.slots);
  orders_.push_back(std::move(order));
  on_decoded_();
}

void TableHandover::note_bucket(const FoundBucket& bucket) {
  for (Order& order : orders_) {
    RowList& slots = order.lacking.slots;
    const auto found = std::ranges::lower_bound(slots, bucket.slot);
    if (found == slots.end() || *found != bucket.slot) continue;
    slots.erase(found);
    state_.journal.carry(bucket.slot, bucket.round, order.lacking.anchor,
                         order.ready[bucket.slot] = bucket.content);
  }
}

void TableHandover::release() {
  for (const Order& order : orders_) {
    Columns columns;
    for (auto entry = order.ready.begin();
         order.lacking.slots.empty() && entry != order.ready.end();) {
      columns.push_back({entry->first, view_of(context_.field, entry->second)});
      if (++entry == order.ready.end() || columns.size() == Table::kStripesRepairedAtOnce)
        send(order, std::exchange(columns, {}));
    }
  }
  std::erase_if(orders_, [](const Order& order) { return order.lacking.slots.empty(); });
}

// A newcomer has no tags to judge a proof with, so nothing here is signed.
void TableHandover::send(const Order& order, const Columns& columns, Bytes manifest) const {
  const Round round = std::min(state_.journal.round(), context_.setup.job.feed->rounds() - 1);
  auto share =
      std::make_shared<const Share>(share_of(context_.field, context_.table, round, columns));
  context_.peers.send(order.peer, encode(msg::State{round, order.lacking.anchor, std::move(share),
                                                    std::move(manifest)}));
}

void TableHandover::begin_round() {
  const Peers& peers = context_.peers;
  is_catching_up_ &= peers.count_audible() == 0 || !peers.has_majority_reached_round() ||
                     peers.has_majority_passed_round();
  std::erase_if(orders_, [&](const Order& order) {
    const msg::StateRequest& request = order.lacking;
    return is_expiring(request) || !decoder_.is_decoding(request.round, request.slots.front());
  });
}

void TableHandover::load() {
  is_catching_up_ = true;
  state_.load();
}

void TableHandover::begin_joining(const Anchor& anchor) {
  is_catching_up_ = true;
  orders_.clear();
  newcomer_.emplace(context_, state_, anchor);
}

void TableHandover::take(NodeId from, const msg::State& answer) {
  count_catching_up(Share::kHeadingBytes + answer.manifest.size() + answer.share->values.size() +
                    answer.share->covered.size() * sizeof(uint32_t));
  if (newcomer_) return newcomer_->take(from, answer);
  // A slow source may still be answering a node that has just joined.
  if (answer.anchor != state_.journal.first_round()) context_.peers.charge(from, 1);
}

Handover::Step TableHandover::join() {
  const Step step = newcomer_.value().step();
  if (std::holds_alternative<Joined>(step)) newcomer_.reset();
  return step;
}

}  // namespace interpol
