#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace interpol {

/// Runs work that can pause deep inside a library. The work has a thread of its own for its stack,
/// but it and its owner never run at the same time.
class Coroutine {
 public:
  /// The work does not start before the first `resume`.
  explicit Coroutine(std::function<void()> work) : work_(std::move(work)) {}
  Coroutine(const Coroutine&) = delete;
  Coroutine& operator=(const Coroutine&) = delete;
  /// Unwinds work that is paused.
  ~Coroutine() {
    if (!thread_.joinable()) return;
    hand_to(Turn::kUnwinding);
    thread_.join();
  }

  /// Runs the work until it pauses or ends, and rethrows what it throws.
  void resume() {
    hand_to(Turn::kWork);
    if (!thread_.joinable()) thread_ = std::thread([this] { run(); });
    wait_while(Turn::kWork);
    if (thrown_) std::rethrow_exception(thrown_);
  }

  /// Only the work may call this.
  void pause() {
    hand_to(Turn::kOwner);
    if (wait_while(Turn::kOwner) == Turn::kUnwinding) throw Unwinding();
  }

 private:
  enum class Turn : uint8_t { kOwner, kWork, kUnwinding };
  struct Unwinding : std::exception {};

  void run() {
    try {
      work_();
    } catch (...) {
      thrown_ = std::current_exception();
    }
    hand_to(Turn::kOwner);
  }

  void hand_to(Turn turn) {
    const std::scoped_lock lock(mutex_);
    turn_ = turn;
    changed_.notify_one();
  }

  Turn wait_while(Turn turn) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return turn_ != turn; });
    return turn_;
  }

  std::function<void()> work_;
  std::mutex mutex_;
  std::condition_variable changed_;
  Turn turn_ = Turn::kOwner;
  std::exception_ptr thrown_;
  std::thread thread_;
};

}  // namespace interpol
