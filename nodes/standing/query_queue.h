#pragma once

#include <deque>
#include <mutex>
#include "nodes/engines/node_process.h"
#include "nodes/engines/record_budget.h"
#include "nodes/record/journal.h"
#include "nodes/standing/monitor.h"

namespace interpol {

/// Where queries wait for the front, which makes those that are waiting into its next round. Any
/// thread may use it.
class QueryQueue final : public RoundSource {
 public:
  static constexpr size_t kMostWaiting = 200;

  struct Query {
    /// With no rows, it stands for the next round of a job that takes no inputs.
    Matrix inputs;
    /// Called on the front's thread, with a row of w for each input, or with none if the round
    /// could not be decoded.
    std::function<void(ConstView)> answer;
    size_t function = 0;
    /// It is one of the scenario's own rounds.
    bool is_own = false;
    /// Under a live ledger, all of the round.
    Bytes announcement = {};
    Clock::time_point arrived = Clock::now();
  };

  /// Both are called on the front's thread: before its first step, and once it is ready for a
  /// round.
  struct Hooks {
    std::function<void(Job&)> on_attach;
    std::function<void(Job&, Round)> on_start;
    /// Gets each of the front's events, before its round's clients are answered.
    std::function<void(const Event&)> on_event;
  };

  QueryQueue(const Plan& plan, FrontJournal& journal, Monitor& monitor, Hooks hooks)
      : plan_(plan),
        journal_(journal),
        monitor_(monitor),
        hooks_(std::move(hooks)),
        next_round_(static_cast<Round>(journal.answered_before().totals.rounds)) {}

  /// False if too many are waiting, or the queue is closed.
  bool submit(Query query);
  /// Those that are waiting are still answered.
  void close();
  /// Runs `work` with the number of the next round, which does not begin meanwhile.
  void before_next_round(const std::function<void(Round)>& work);

  /// Makes the front take a step.
  void wake();
  /// For a thread that holds `job_mutex`. Null unless the front is running.
  Job* job() const { return job_; }

  void attach(Job& job, std::function<void()> wake) override;
  void start(Round round, const NodeList& evicted) override;
  EventLoop& loop() override { return loop_; }
  void detach() override;
  void offer_round() override;
  bool is_stopping() override {
    const std::scoped_lock lock(mutex_);
    return is_closed_;
  }
  std::string orders_since(size_t offset) override { return journal_.faults_since(offset); }
  void note(const Event& event) override;

 private:
  void record_round();

  const Plan& plan_;
  FrontJournal& journal_;
  Monitor& monitor_;
  Hooks hooks_;
  Job* job_ = nullptr;
  std::mutex mutex_;
  /// It outlives the queries, whose clients are in it.
  EventLoop loop_;
  std::function<void()> wake_;
  std::deque<Query> waiting_;
  Round next_round_ = 0;
  bool is_closed_ = false;
  bool is_idle_ = false;

  // The rest belongs to the front's thread.
  Feed* feed_ = nullptr;
  std::vector<Query> open_;
  size_t function_ = 0;
  Matrix inputs_;
  Clock::time_point opened_;
  Clock::time_point answered_at_;
  /// How many clients were about when the last round ended, and until when they are worth waiting
  /// for.
  size_t expected_ = 0;
  Clock::time_point expected_until_;
  Answered answered_;
  RecordBudget budget_{plan_};
};

}  // namespace interpol
