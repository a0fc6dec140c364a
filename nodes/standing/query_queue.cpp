#include "nodes/standing/query_queue.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kLongestLinger(20);
constexpr std::chrono::microseconds kStaysAwake(80);

}  // namespace

bool QueryQueue::submit(Query query) {
  const std::scoped_lock lock(mutex_);
  if (is_closed_ || waiting_.size() >= kMostWaiting || next_round_ > UINT32_MAX - 2 * kMostWaiting)
    return false;
  waiting_.push_back(std::move(query));
  if (std::exchange(is_idle_, false) && wake_) wake_();
  return true;
}

void QueryQueue::close() {
  const std::scoped_lock lock(mutex_);
  is_closed_ = true;
  if (wake_) wake_();
}

void QueryQueue::before_next_round(const std::function<void(Round)>& work) {
  const std::scoped_lock lock(mutex_);
  work(next_round_);
}

void QueryQueue::wake() {
  const std::scoped_lock lock(mutex_);
  if (wake_) wake_();
}

void QueryQueue::attach(Job& job, std::function<void()> wake) {
  const std::scoped_lock lock(job_mutex, mutex_);
  job_ = &job;
  feed_ = job.feed.get();
  wake_ = std::move(wake);
  hooks_.on_attach(job);
}

void QueryQueue::start(Round round, const NodeList& evicted) {
  answered_ = {{round, 0}, std::min(round, plan_.rounds)};
  monitor_.start(round, evicted);
  {
    const std::scoped_lock lock(mutex_);
    next_round_ = round;
  }
  hooks_.on_start(*job_, round);
}

void QueryQueue::detach() {
  const std::scoped_lock lock(job_mutex, mutex_);
  job_ = nullptr;
  wake_ = nullptr;
}

void QueryQueue::offer_round() {
  std::unique_lock lock(mutex_);
  const auto serve_clients = [&](Clock::time_point deadline) {
    lock.unlock();
    loop_.run_one_until(deadline);
    lock.lock();
  };
  // To sleep and be woken takes longer than a client that asks again at once.
  while (waiting_.empty() && Clock::now() < answered_at_ + kStaysAwake) serve_clients({});
  if (waiting_.empty()) {
    is_idle_ = true;
    if (is_closed_) feed_->close(next_round_);
    return;
  }
  // Clients that were just answered tend to ask again, and one large round is cheaper than two
  // small ones.
  while (waiting_.size() < expected_ && Clock::now() < expected_until_)
    serve_clients(expected_until_);
  function_ = waiting_.front().function;
  Matrix inputs = plan_.data->field->zeros(0, waiting_.front().inputs.cols());
  do {
    const Matrix& more = open_.emplace_back(std::move(waiting_.front())).inputs;
    waiting_.pop_front();
    if (more.rows() > 0) copy(more, inputs.append_rows(more.rows()));
  } while (inputs.rows() > 0 && !waiting_.empty() && waiting_.front().function == function_ &&
           inputs.rows() + waiting_.front().inputs.rows() <= feed_->largest_batch(function_));
  feed_->add(next_round_++, feed_->is_announced()
                                ? std::move(open_.front().announcement)
                                : feed_->announce(*plan_.data->field, function_, inputs));
  opened_ = Clock::now();
  inputs_ = std::move(inputs);
}

void QueryQueue::record_round() {
  StandingTotals& totals = answered_.totals;
  budget_.spend(function_, inputs_.rows());
  const bool is_kept = budget_.covers(totals.rounds);
  ++totals.rounds;
  totals.inputs += inputs_.rows();
  answered_.own_rounds += std::ranges::count_if(open_, &Query::is_own);
  const Names& names = plan_.scenario.function_names;
  journal_.add_round(names.empty() ? "" : names[function_], is_kept ? &inputs_ : nullptr,
                     answered_);
}

void QueryQueue::note(const Event& event) {
  monitor_.note(event);
  hooks_.on_event(event);
  const auto* end = std::get_if<RoundFinished>(&event);
  if (end == nullptr) return;
  // After a round that was given up, one that needs its result never comes.
  if (end->outputs.empty() && feed_->is_ordered()) {
    const std::scoped_lock lock(mutex_);
    return waiting_.clear();
  }
  record_round();
  const Clock::time_point now = answered_at_ = Clock::now();
  {
    const std::scoped_lock lock(mutex_);
    expected_ = std::min(open_.size() + waiting_.size(), feed_->largest_batch(function_));
    expected_until_ = now + std::min<Clock::duration>((now - opened_) / 4, kLongestLinger);
  }
  size_t first = 0;
  for (const Query& query : std::exchange(open_, {})) {
    monitor_.note_answer(function_, now - query.arrived);
    query.answer(end->product ? end->product->view().row_range(first, query.inputs.rows())
                              : ConstView());
    first += query.inputs.rows();
  }
}

}  // namespace interpol
