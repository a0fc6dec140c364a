#include "protocol/table/fetcher.h"

#include "scheme/reed_solomon.h"
#include "support/sorted.h"

namespace interpol {
namespace {

constexpr Round kRoundsToAnswer = 16;
// An honest peer that loses answers asks a few times in one round.
constexpr size_t kRoundsOfCredit = 8;

}  // namespace

Fetcher::Fetcher(Context& context, const Journal& journal, const Shard& shard, Receiver receiver)
    : context_(context),
      journal_(journal),
      shard_(shard),
      receiver_(std::move(receiver)),
      dealings_(context.settings.nodes(),
                {.credit = kRoundsOfCredit * context.job.largest_batch()}) {}

void Fetcher::begin_round() {
  const size_t most = context_.job.largest_batch();
  for (Dealings& peer : dealings_) {
    peer.unanswered_now = 0;
    peer.credit = std::min(peer.credit + 2 * most, kRoundsOfCredit * most);
  }
  const Round oldest = journal_.round() - std::min(journal_.round(), kRoundsToAnswer);
  pending_.erase(pending_.begin(), pending_.lower_bound({oldest, 0}));
}

void Fetcher::ask(const RowList& stripes) {
  const Round round = journal_.round();
  const size_t nodes = context_.settings.blocks.nodes;
  for (NodeId peer = 0; peer < nodes; ++peer) {
    if (!context_.peers.is_reachable(peer)) continue;
    Share request{round, 0, {}, {}};
    for (const uint32_t stripe : stripes)
      request.covered.push_back(static_cast<uint32_t>(stripe * nodes + peer));
    context_.peers.send(
        peer,
        encode(
            {MessageType::kFetch, round, {}, std::make_shared<const Share>(std::move(request))}));
    ++dealings_[peer].unanswered;
    ++dealings_[peer].unanswered_now;
  }
  for (const uint32_t stripe : stripes) {
    pending_.try_emplace({round, stripe});
    const uint32_t slot = shard_.own_slot(stripe);
    if (context_.self < nodes) take(round, {slot, view_of(context_.field, *shard_.find(slot))});
  }
}

bool Fetcher::awaits_answers() const {
  for (NodeId peer = 0; peer < dealings_.size(); ++peer) {
    if (dealings_[peer].unanswered_now > 0 && context_.peers.is_reachable(peer)) return true;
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
  const Blocks& blocks = context_.settings.blocks;
  const auto stripe = static_cast<uint32_t>(column.slot / blocks.nodes);
  const auto found = pending_.find({round, stripe});
  if (found == pending_.end()) return;
  found->second.emplace(blocks.owner(column.slot), trimmed(column.values));
  if (found->second.size() == blocks.data_blocks)
    receiver_(round, stripe, decode(pending_.extract(found).mapped()));
}

Matrix Fetcher::decode(const Gathered& columns) {
  const Field& field = context_.field;
  NodeList senders;
  size_t longest = 0;
  for (const auto& [sender, column] : columns) {
    senders.push_back(sender);
    longest = std::max(longest, column.size() / field.element_bytes());
  }
  const NodeList missing = without(all_nodes(senders.size()), senders);
  if (last_decoder_.first != senders)
    last_decoder_ = {senders, interpolation_matrix(field, senders, missing)};
  Matrix known = field.zeros(senders.size(), longest);
  Matrix buckets = known;
  for (size_t i = 0; i < senders.size(); ++i) {
    std::ranges::copy(columns.at(senders[i]), known.row(i).data);
    if (senders[i] < senders.size()) copy(known.row(i), buckets.row(senders[i]));
  }
  const Matrix rebuilt = field.product(last_decoder_.second, known);
  for (size_t i = 0; i < missing.size(); ++i) copy(rebuilt.row(i), buckets.row(missing[i]));
  return buckets;
}

void Fetcher::answer(NodeId peer, const Share& request) {
  const Job& job = context_.job;
  size_t& credit = dealings_[peer].credit;
  const size_t cost = std::max<size_t>(request.covered.size(), Table::kStripesRepairedAtOnce);
  const auto is_own = [&](uint32_t slot) {
    return slot / context_.settings.blocks.nodes < job.table()->stripes() &&
           context_.settings.blocks.owner(slot) == context_.self;
  };
  if (request.covered.size() > job.largest_batch() || request.round >= job.rounds() ||
      !std::ranges::all_of(request.covered, is_own))
    return context_.peers.charge(peer, 1);
  if (cost > credit) return context_.peers.charge(peer, 1);
  credit -= cost;
  if (!last_answer_.second || last_answer_.first.round != request.round ||
      last_answer_.first.covered != request.covered) {
    std::vector<Bytes> then(job.has_forgotten(request.round) ? 0 : request.covered.size());
    Columns columns;
    for (size_t i = 0; i < then.size(); ++i) {
      then[i] = *shard_.find(request.covered[i]);
      journal_.carry(request.covered[i], journal_.round(), request.round, then[i]);
      columns.push_back({request.covered[i], view_of(context_.field, then[i])});
    }
    last_answer_ = {request,
                    encode({MessageType::kColumns,
                            request.round,
                            {},
                            context_.sign(share_of(context_.field, job, request.round, columns))})};
  }
  context_.peers.send(peer, last_answer_.second);
}

}  // namespace interpol
