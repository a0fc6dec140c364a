#include "protocol/table/fetcher.h"

#include "scheme/reed_solomon.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// Well within the rounds that peers keep.
constexpr Round kRoundsToAnswer = 16;

}  // namespace

Fetcher::Fetcher(const NodeSetup& setup, const Field& field, Signer& signer, Peers& peers,
                 const Journal& journal, const Shard& shard, Receiver receiver)
    : self_(setup.self),
      blocks_(setup.settings.blocks),
      table_(*setup.job.table),
      field_(field),
      signer_(signer),
      peers_(peers),
      journal_(journal),
      shard_(shard),
      receiver_(std::move(receiver)),
      expected_(setup.settings.nodes()) {}

void Fetcher::begin_round() {
  const Round oldest = journal_.round() - std::min(journal_.round(), kRoundsToAnswer);
  std::erase_if(pending_, [&](const auto& entry) {
    return entry.first.first < oldest || !entry.second.is_for_repair;
  });
}

void Fetcher::ask(const RowList& stripes, Purpose purpose, ExchangeNumber exchange) {
  const Round round = journal_.round();
  const size_t nodes = blocks_.nodes;
  for (NodeId peer = 0; peer < nodes; ++peer) {
    if (!peers_.is_reachable(peer)) continue;
    msg::Fetch request{round, {}, exchange};
    for (const uint32_t stripe : stripes)
      request.slots.push_back(static_cast<uint32_t>(stripe * nodes + peer));
    peers_.send(peer, encode(request));
    ++expected_[peer];
  }
  for (const uint32_t stripe : stripes) {
    pending_[{round, stripe}].is_for_repair |= purpose == Purpose::kRepair;
    const uint32_t slot = shard_.own_slot(stripe);
    if (self_ < nodes) take(round, {slot, view_of(field_, *shard_.find(slot))});
  }
}

void Fetcher::ask_owner(NodeId owner, RowList slots, ExchangeNumber exchange) {
  peers_.send(owner, encode(msg::Fetch{journal_.round(), std::move(slots), exchange}));
  ++expected_[owner];
}

void Fetcher::expect(size_t messages) {
  for (size_t& count : expected_)
    count = std::max(count, std::min(count + messages, Table::kRoundsKept * messages));
}

void Fetcher::expect_delivery() {
  constexpr size_t kMostOutstanding = 4096;
  for (size_t& count : expected_) count += count < kMostOutstanding ? 1 : 0;
}

bool Fetcher::note_answer(NodeId from) {
  if (expected_[from] == 0) return false;
  --expected_[from];
  return true;
}

void Fetcher::take(Round round, const Column& column) {
  const auto stripe = static_cast<uint32_t>(column.slot / blocks_.nodes);
  const auto found = pending_.find({round, stripe});
  if (found == pending_.end()) return;
  Gathered& columns = found->second.columns;
  invariant(columns.size() < blocks_.data_blocks, "a stripe is decoded as soon as it can be");
  columns.emplace(blocks_.owner(column.slot), trimmed(column.values));
  if (columns.size() == blocks_.data_blocks)
    receiver_(round, stripe, decode(pending_.extract(found).mapped().columns));
}

Matrix Fetcher::decode(const Gathered& columns) {
  NodeList senders;
  std::vector<ByteSpan> parts;
  for (const auto& [sender, column] : columns) {
    senders.push_back(sender);
    parts.emplace_back(column);
  }
  const NodeList missing = without(all_nodes(senders.size()), senders);
  if (last_decoder_.first != senders)
    last_decoder_ = {senders, interpolation_matrix(field_, senders, missing)};
  const Matrix known = side_by_side(field_, parts);
  Matrix buckets = known;
  for (size_t i = 0; i < senders.size(); ++i) {
    if (senders[i] < senders.size()) copy(known.row(i), buckets.row(senders[i]));
  }
  const Matrix rebuilt = field_.product(last_decoder_.second, known);
  for (size_t i = 0; i < missing.size(); ++i) copy(rebuilt.row(i), buckets.row(missing[i]));
  return buckets;
}

void Fetcher::answer(NodeId peer, const msg::Fetch& request) {
  if (!last_answer_.second || last_answer_.first != request) {
    const SharePtr share = signer_.sign(shard_.share_before(table_, request.round, request.slots));
    last_answer_ = {request, encode(msg::Columns{request.round, share})};
  }
  peers_.send(peer, last_answer_.second);
}

}  // namespace interpol
