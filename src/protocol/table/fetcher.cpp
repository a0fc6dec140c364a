#include "protocol/table/fetcher.h"

#include "scheme/reed_solomon.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// Well within the rounds that peers keep.
constexpr Round kRoundsToAnswer = 16;
// An honest peer that loses answers asks a few times in one round.
constexpr size_t kRoundsOfCredit = 8;

}  // namespace

Fetcher::Fetcher(const NodeSetup& setup, const Field& field, Signer& signer, Peers& peers,
                 const Journal& journal, const Shard& shard, Receiver receiver)
    : self_(setup.self),
      blocks_(setup.settings.blocks),
      feed_(*setup.job.feed),
      table_(*setup.job.table),
      field_(field),
      signer_(signer),
      peers_(peers),
      journal_(journal),
      shard_(shard),
      receiver_(std::move(receiver)),
      dealings_(setup.settings.nodes(), {.credit = kRoundsOfCredit * table_.most_columns()}) {}

void Fetcher::begin_round() {
  const size_t most = table_.most_columns();
  for (Dealings& peer : dealings_) {
    peer.unanswered_now = 0;
    peer.credit = std::min(peer.credit + 2 * most, kRoundsOfCredit * most);
  }
  const Round oldest = journal_.round() - std::min(journal_.round(), kRoundsToAnswer);
  pending_.erase(pending_.begin(), pending_.lower_bound({oldest, 0}));
}

void Fetcher::ask(const RowList& stripes) {
  const Round round = journal_.round();
  const size_t nodes = blocks_.nodes;
  for (NodeId peer = 0; peer < nodes; ++peer) {
    if (!peers_.is_reachable(peer)) continue;
    msg::Fetch request{round, {}};
    for (const uint32_t stripe : stripes)
      request.slots.push_back(static_cast<uint32_t>(stripe * nodes + peer));
    peers_.send(peer, encode(request));
    ++dealings_[peer].unanswered;
    ++dealings_[peer].unanswered_now;
  }
  for (const uint32_t stripe : stripes) {
    pending_.try_emplace({round, stripe});
    const uint32_t slot = shard_.own_slot(stripe);
    if (self_ < nodes) take(round, {slot, view_of(field_, *shard_.find(slot))});
  }
}

bool Fetcher::awaits_answers() const {
  for (NodeId peer = 0; peer < dealings_.size(); ++peer) {
    if (dealings_[peer].unanswered_now > 0 && peers_.is_reachable(peer)) return true;
  }
  return false;
}

bool Fetcher::note_answer(NodeId from, Round round) {
  Dealings& peer = dealings_[from];
  if (peer.unanswered == 0) return false;
  --peer.unanswered;
  if (round == journal_.round() && peer.unanswered_now > 0) --peer.unanswered_now;
  return true;
}

void Fetcher::take(Round round, const Column& column) {
  const auto stripe = static_cast<uint32_t>(column.slot / blocks_.nodes);
  const auto found = pending_.find({round, stripe});
  if (found == pending_.end()) return;
  invariant(found->second.size() < blocks_.data_blocks, "a stripe is decoded as soon as it can be");
  found->second.emplace(blocks_.owner(column.slot), trimmed(column.values));
  if (found->second.size() == blocks_.data_blocks)
    receiver_(round, stripe, decode(pending_.extract(found).mapped()));
}

Matrix Fetcher::decode(const Gathered& columns) {
  NodeList senders;
  size_t longest = 0;
  for (const auto& [sender, column] : columns) {
    senders.push_back(sender);
    longest = std::max(longest, column.size() / field_.element_bytes());
  }
  const NodeList missing = without(all_nodes(senders.size()), senders);
  if (last_decoder_.first != senders)
    last_decoder_ = {senders, interpolation_matrix(field_, senders, missing)};
  Matrix known = field_.zeros(senders.size(), longest);
  Matrix buckets = known;
  for (size_t i = 0; i < senders.size(); ++i) {
    std::ranges::copy(columns.at(senders[i]), known.row(i).data);
    if (senders[i] < senders.size()) copy(known.row(i), buckets.row(senders[i]));
  }
  const Matrix rebuilt = field_.product(last_decoder_.second, known);
  for (size_t i = 0; i < missing.size(); ++i) copy(rebuilt.row(i), buckets.row(missing[i]));
  return buckets;
}

void Fetcher::answer(NodeId peer, const msg::Fetch& request) {
  size_t& credit = dealings_[peer].credit;
  const size_t cost = std::max<size_t>(request.slots.size(), Table::kStripesRepairedAtOnce);
  const auto is_own = [&](uint32_t slot) {
    return slot / blocks_.nodes < table_.stripes() && blocks_.owner(slot) == self_;
  };
  if (request.slots.size() > table_.most_columns() || request.round >= feed_.rounds() ||
      !std::ranges::all_of(request.slots, is_own) || cost > credit)
    return peers_.charge(peer, 1);
  credit -= cost;
  if (!last_answer_.second || last_answer_.first != request) {
    std::vector<Bytes> then(table_.has_forgotten(request.round) ? 0 : request.slots.size());
    Columns columns;
    for (size_t i = 0; i < then.size(); ++i) {
      then[i] = *shard_.find(request.slots[i]);
      journal_.carry(request.slots[i], journal_.round(), request.round, then[i]);
      columns.push_back({request.slots[i], view_of(field_, then[i])});
    }
    last_answer_ = {
        request, encode(msg::Columns{request.round, signer_.sign(share_of(
                                                        field_, table_, request.round, columns))})};
  }
  peers_.send(peer, last_answer_.second);
}

}  // namespace interpol
