#include "protocol/worker.h"

namespace interpol {
namespace {

constexpr size_t kRoundsKept = 8;

}  // namespace

Worker::Worker(const NodeSetup& setup)
    : setup_(setup),
      field_(setup.field),
      holdings_(field_, setup.job, setup.settings, setup.self),
      cover_order_(setup.settings.blocks) {
  invariant(!setup.job.grows(), "a worker never sees w, so it cannot follow a Δ that grows");
  for (const NodeId verifier : setup.settings.verifiers) askers_[verifier];
}

void Worker::handle_packet(Time /*now*/, NodeId from, Packet packet) {
  const auto found = askers_.find(from);
  const std::optional<MessageHeader> header = peek(*packet);
  if (found == askers_.end() || !header) return;
  Asker& asker = found->second;
  const size_t nodes = setup_.settings.nodes();
  if (setup_.settings.is_front(from)) obey_front(*packet, nodes, setup_.job);
  if (header->type == MessageType::kFinished ||
      (header->type == MessageType::kRejected && setup_.settings.protocol.evicts()))
    asker.has_left = true;
  if (header->type != MessageType::kAsk || header->round < asker.next_round) return;
  asker.next_round = uint64_t{header->round} + 1;
  asker.request = decode(*packet, nodes);
}

void Worker::handle_link(NodeId peer, bool up) {
  // One that has restarted begins again.
  if (const auto asker = askers_.find(peer); asker != askers_.end())
    asker->second = {std::nullopt, 0, up, !up && asker->second.has_left};
}

bool Worker::advance(Time now) {
  if (is_done_) return false;
  Job& job = setup_.job;
  job.forget_old_rounds();
  // The earliest first, so that one who asks for rounds far ahead delays nobody.
  std::optional<std::pair<Round, NodeId>> next;
  for (const auto& [id, asker] : askers_) {
    if (asker.request && asker.request->round < job.rounds() &&
        (!next || asker.request->round < next->first))
      next = {asker.request->round, id};
  }
  if (next) {
    const Message request = *std::exchange(askers_[next->second].request, std::nullopt);
    if (!job.has_forgotten(request.round)) serve(next->second, request);
    return true;
  }
  const auto all = [&](auto holds) {
    return std::ranges::all_of(askers_, [&](const auto& entry) { return holds(entry.second); });
  };
  // A link that is down may come back.
  if (!all([](const Asker& asker) { return asker.has_left || !asker.is_linked; })) {
    leaves_at_.reset();
  } else if (!leaves_at_) {
    leaves_at_ = now + setup_.settings.timeout;
  }
  is_done_ = all([](const Asker& asker) { return asker.has_left; }) ||
             now >= leaves_at_.value_or(Time::max());
  if (is_done_) leaves_at_.reset();
  return false;
}

Worker::Served& Worker::open(Round round) {
  if (const auto known = served_.find(round); known != served_.end()) return known->second;
  // The round furthest from this one makes room.
  if (served_.size() == (askers_.size() == 1 ? 1 : kRoundsKept))
    served_.erase(int64_t{round} - served_.begin()->first >=
                          int64_t{served_.rbegin()->first} - round
                      ? served_.begin()
                      : std::prev(served_.end()));
  holdings_.update(setup_.job.rows(round));
  Served& served = served_[round];
  served.z = setup_.job.expand(field_, round);
  served.block = holdings_.multiply_block(served.z);
  return served;
}

// A lone verifier can have all that it asks for, since it delays nobody else.
const RowList& Worker::rows_for(const NodeList& view) {
  if (setup_.settings.blocks.is_split() && view != last_view_.first)
    last_view_ = {view, cover_order_.covered_rows(
                            setup_.self, view, setup_.job.rows(0),
                            askers_.size() == 1 ? SIZE_MAX : cover_order_.places_served())};
  return last_view_.second;
}

Bytes Worker::values_of(const Served& served, ConstView block,
                        std::span<const uint32_t> rows) const {
  Matrix values = field_.zeros(block.rows, block.cols + rows.size());
  copy(block, values.view().col_range(0, block.cols));
  for (size_t i = 0; i < rows.size(); ++i)
    copy(served.covered.at(rows[i]), values.view().col(block.cols + i));
  return {values.bytes().begin(), values.bytes().end()};
}

void Worker::serve(NodeId verifier, const Message& request) {
  const Round round = request.round;
  Served& served = open(round);
  const RowList& rows = rows_for(request.absent);
  RowList fresh = rows;
  std::erase_if(fresh, [&](uint32_t row) { return served.covered.contains(row); });
  const Matrix computed = holdings_.multiply(fresh, served.z);
  for (size_t i = 0; i < fresh.size(); ++i)
    served.covered.emplace(fresh[i], computed.view().col(i));
  if (round >= next_announced_) {
    next_announced_ = uint64_t{round} + 1;
    actions_.emplace_back(RoundStarted{round, served.block.cols() + rows.size()});
  }

  const size_t height = setup_.job.rows(round);
  const auto signed_rows =
      std::span(rows).first(std::min(rows.size(), most_covered(setup_.settings.blocks, height)));
  if (!served.share || !std::ranges::equal(served.share->covered, signed_rows)) {
    Share share{round,
                static_cast<uint32_t>(height),
                {signed_rows.begin(), signed_rows.end()},
                values_of(served, served.block, signed_rows),
                {},
                setup_.job.inputs_digest(round)};
    if (setup_.settings.protocol.evicts()) {
      share.signature = setup_.identity.sign(share.digest(setup_.roster.run(), setup_.self));
      ++signatures_;
    }
    served.share = std::make_shared<const Share>(std::move(share));
  }
  // The share is as late as the request was.
  Message reply{.round = round, .share = served.share, .lag = request.lag};
  if (const auto rest = std::span(rows).subspan(signed_rows.size()); !rest.empty())
    reply.supplement = std::make_shared<const Supplement>(Supplement{
        {rest.begin(), rest.end()}, values_of(served, served.block.view().col_range(0, 0), rest)});
  actions_.emplace_back(Send{verifier, encode(reply)});
}

}  // namespace interpol
