#include "protocol/worker.h"
#include "protocol/algorithm2.h"
#include "protocol/feeder.h"

namespace interpol {
namespace {

// Honest verifiers are seldom further apart.
constexpr size_t kRoundsKept = 8;

}  // namespace

Worker::Worker(const NodeSetup& setup)
    : setup_(setup),
      field_(setup.field),
      signer_(setup.make_signer()),
      cover_order_(setup.settings.blocks) {
  invariant(!setup.job.feed->is_ordered(), "a worker never sees w, so no round can need it");
  for (const auto& delta : setup.job.matrices)
    suppliers_.emplace_back(field_, *delta, *setup.job.feed, setup.settings, signer_);
  for (const NodeId verifier : setup.settings.verifiers) askers_[verifier];
}

void Worker::prepare() {
  for (size_t i = 0; i < suppliers_.size(); ++i)
    suppliers_[i].holdings.update(setup_.job.matrices[i]->rows(0));
}

Work Worker::work() const {
  Work work{field_.multiplications(), signer_.signatures};
  for (const Supplier& supplier : suppliers_) supplier.holdings.measure(work);
  work.operations.scalings = field_.scalings();
  return work;
}

void Worker::handle_packet(Time /*now*/, NodeId from, Packet packet) {
  const auto found = askers_.find(from);
  const std::optional<MessageHeader> header = peek(*packet);
  if (found == askers_.end() || !header) return;
  Asker& asker = found->second;
  follow_feeder(setup_, from, *packet);
  if (header->type == MessageType::kFinished ||
      (header->type == MessageType::kRejected && setup_.settings.protocol.evicts()))
    asker.has_left = true;
  if (header->type != MessageType::kAsk || header->round < asker.next_round) return;
  asker.next_round = uint64_t{header->round} + 1;
  asker.request = decode_as<msg::Ask>(*packet, setup_.settings.nodes());
}

void Worker::handle_link(NodeId peer, bool up) {
  // One that has restarted begins again. But a cheater must not have the same rounds served without
  // end by making new links.
  constexpr size_t kMostRestarts = 2;
  const auto found = askers_.find(peer);
  if (found == askers_.end()) return;
  Asker& asker = found->second;
  asker.request.reset();
  asker.is_linked = up;
  asker.has_left &= !up;
  if (up && asker.next_round > 0 && asker.restarts++ < kMostRestarts) asker.next_round = 0;
}

bool Worker::advance(Time now) {
  if (is_done_) return false;
  Feed& feed = *setup_.job.feed;
  feed.forget_old_rounds();
  // The earliest first, so that one who asks for rounds far ahead delays nobody.
  std::optional<std::pair<Round, NodeId>> next;
  for (const auto& [id, asker] : askers_) {
    if (asker.request && asker.request->round < feed.rounds() &&
        (!next || asker.request->round < next->first))
      next = {asker.request->round, id};
  }
  if (next) {
    const msg::Ask request = *std::exchange(askers_[next->second].request, std::nullopt);
    if (!feed.has_forgotten(request.round)) serve(next->second, request);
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

Served& Worker::open(Round round) {
  if (const auto known = served_.find(round); known != served_.end()) return known->second;
  // The round furthest from this one makes room.
  if (served_.size() == (askers_.size() == 1 ? 1 : kRoundsKept))
    served_.erase(int64_t{round} - served_.begin()->first >=
                          int64_t{served_.rbegin()->first} - round
                      ? served_.begin()
                      : std::prev(served_.end()));
  invariant(served_.size() < kRoundsKept, "a worker keeps few rounds, whatever it is asked");
  const Delta& delta = setup_.job.delta_of(round);
  Holdings& holdings = supplier_of(round).holdings;
  algorithm2::initialise(nullptr, holdings, delta.rows(round));
  Served& served = served_[round] = algorithm2::begin_round(field_, delta, round);
  algorithm2::serve(holdings, served);
  return served;
}

// A lone verifier can have all that it asks for, since it delays nobody else.
const RowList& Worker::rows_for(const NodeList& view, size_t height) {
  if (setup_.settings.blocks.is_split() &&
      (view != last_view_.first || height != last_view_.second)) {
    last_view_ = {view, height};
    last_rows_ = cover_order_.covered_rows(
        setup_.self, view, height, askers_.size() == 1 ? SIZE_MAX : cover_order_.places_served());
  }
  return last_rows_;
}

void Worker::serve(NodeId verifier, const msg::Ask& request) {
  const Round round = request.round;
  Supplier& supplier = supplier_of(round);
  Served& served = open(round);
  const RowList& rows = rows_for(request.absent, served.rows);
  supplier.cover(served, rows);
  if (round >= next_announced_) {
    next_announced_ = uint64_t{round} + 1;
    actions_.emplace_back(RoundStarted{round, served.block->cols() + rows.size()});
  }
  // The share is as late as the request was.
  msg::Share reply{.round = round, .share = supplier.sign(served, rows), .lag = request.lag};
  reply.supplement = Supplier::supplement(served, without(rows, reply.share->covered));
  actions_.emplace_back(Send{verifier, encode(reply)});
}

}  // namespace interpol
