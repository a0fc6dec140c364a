#include "protocol/worker.h"
#include "protocol/algorithm2.h"
#include "protocol/feeder.h"
#include "protocol/serving/remote_rows.h"

namespace interpol {
// Verifiers do not wait for each other, and each that is further from the rest than this costs a
// worker its rows once more.
size_t Worker::rounds_kept(const Job& job, size_t element_bytes) {
  constexpr size_t kMostBytes = size_t{32} << 20;
  constexpr size_t kLeastRounds = 8;
  constexpr size_t kMostRounds = 1024;
  // A round has z, the rows that were served, and the share that was made of them.
  const size_t elements = job.largest([](const Store& store, size_t largest_batch) {
    return largest_batch * (store.cols() + 2 * store.most_rows());
  });
  return std::clamp(kMostBytes / element_bytes / elements, kLeastRounds, kMostRounds);
}

Worker::Worker(const NodeSetup& setup)
    : setup_(setup),
      field_(setup.field),
      signer_(setup.make_signer()),
      cover_order_(setup.settings.blocks),
      most_tasks_(setup.settings.verifiers.size() == 1
                      ? 1
                      : rounds_kept(setup.job, field_.element_bytes())) {
  invariant(!setup.job.feed->is_ordered(), "a worker never sees w, so no round can need it");
  for (const auto& delta : setup.job.matrices)
    suppliers_.emplace_back(field_, *delta, *setup.job.feed, setup.settings, signer_);
  for (const NodeId verifier : setup.settings.verifiers) askers_[verifier];
}

void Worker::prepare() {
  if (setup_.remote_rows != nullptr) return;
  for (size_t i = 0; i < suppliers_.size(); ++i)
    suppliers_[i].holdings.update(setup_.job.matrices[i]->rows(0));
}

Work Worker::work() const {
  Work work{field_.multiplications(), signer_.signatures};
  for (const Supplier& supplier : suppliers_) supplier.holdings.measure(work);
  if (setup_.remote_rows != nullptr) setup_.remote_rows->measure(work);
  work.operations.scalings = field_.scalings();
  return work;
}

void Worker::handle_packet(Time /*now*/, NodeId from, Packet packet) {
  const auto found = askers_.find(from);
  const MessageHeader header = peek(*packet);
  if (found == askers_.end()) return;
  Asker& asker = found->second;
  follow_feeder(setup_, from, *packet);
  if (header.type == MessageType::kFinished ||
      (header.type == MessageType::kRejected && setup_.settings.protocol.evicts()))
    asker.has_left = true;
  if (asker.has_left && !setup_.settings.blocks.is_split()) return asker.request.reset();
  if (header.type != MessageType::kAsk || header.round < asker.next_round) return;
  asker.next_round = uint64_t{header.round} + 1;
  const std::optional<Message>& message = packet->decoded(setup_.settings.nodes());
  const auto* request = message ? std::get_if<msg::Ask>(&*message) : nullptr;
  asker.request.reset();
  // The inputs have gone into the feed.
  if (request != nullptr) asker.request = {request->round, {}, request->absent, request->lag};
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
    Asker& asker = askers_[next->second];
    if (feed.has_forgotten(next->first)) asker.request.reset();
    if (!asker.request || serve(next->second, asker)) return true;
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

Worker::Task& Worker::open(Round round) {
  const Delta& delta = setup_.job.delta_of(round);
  if (const auto known = tasks_.find(round); known != tasks_.end()) {
    if (Matrix& z = known->second.served.z; z.rows() == 0) z = delta.expand(field_.inner(), round);
    return known->second;
  }
  // The round furthest from this one makes room.
  if (tasks_.size() == most_tasks_)
    tasks_.erase(int64_t{round} - tasks_.begin()->first >= int64_t{tasks_.rbegin()->first} - round
                     ? tasks_.begin()
                     : std::prev(tasks_.end()));
  invariant(tasks_.size() < most_tasks_, "a worker's memory is bounded, whatever it is asked");
  return tasks_[round] = {algorithm2::begin_round(field_, delta, round)};
}

bool Worker::work_on(Task& task) {
  const Settings& settings = setup_.settings;
  Served& served = task.served;
  Holdings& holdings = supplier_of(served.round).holdings;
  if (!served.block) {
    algorithm2::initialise(nullptr, holdings, served.rows);
    served.block = field_.zeros(served.z.rows(), holdings.block_height());
  }
  const View block = *served.block;
  const uint64_t products =
      setup_.job.delta_of(served.round).products(served.rows) / settings.blocks.data_blocks;
  // Every share of a split Δ is needed, or at least shows that its sender keeps up.
  const size_t steps = settings.blocks.is_split() ? 1 : settings.steps_for(products * block.rows);
  const size_t count = std::min(block.cols - task.rows_done, divide_up(block.cols, steps));
  if (count > 0)
    holdings.multiply_part_of_block(task.rows_done, served.z,
                                    block.col_range(task.rows_done, count));
  task.rows_done += count;
  return task.rows_done == block.cols;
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

bool Worker::serve(NodeId verifier, Asker& asker) {
  const Round round = asker.request.value().round;
  Supplier& supplier = supplier_of(round);
  Task& task = open(round);
  Served& served = task.served;
  const RowList& wanted = rows_for(asker.request->absent, served.rows);
  if (round >= next_announced_) {
    next_announced_ = uint64_t{round} + 1;
    actions_.emplace_back(RoundStarted{
        round, setup_.settings.blocks.height(setup_.self, served.rows) + wanted.size()});
  }
  RemoteRows* const remote = setup_.remote_rows;
  if (remote != nullptr && !remote->serve(setup_.job.feed->matrix_of(round), wanted, served))
    return false;
  if (remote == nullptr && !work_on(task)) return true;
  const RowList& rows = remote != nullptr ? served.covered_rows : wanted;
  const msg::Ask request = *std::exchange(asker.request, std::nullopt);
  supplier.cover(served, rows);
  // The share is as late as the request was.
  msg::Share reply{.round = round, .share = supplier.sign(served, rows), .lag = request.lag};
  reply.supplement = Supplier::supplement(served, without(rows, reply.share->covered));
  actions_.emplace_back(Send{verifier, encode(reply)});
  if (setup_.settings.frugal) served.z = {};
  return true;
}

}  // namespace interpol
