#pragma once

#include <chrono>
#include <functional>
#include <memory>

namespace boost::asio {
class io_context;
}

namespace interpol {

/// One thread's sockets and timers. Only `post` and `stop` may be called from others.
class EventLoop {
 public:
  EventLoop();
  ~EventLoop();

  void run();
  /// Does one thing that is ready, even if the deadline has passed.
  void run_one_until(std::chrono::steady_clock::time_point deadline);
  void stop();
  void post(std::function<void()> work);
  void repeat(std::chrono::milliseconds pause, std::function<void()> work);
  boost::asio::io_context& io() { return *io_; }

 private:
  std::unique_ptr<boost::asio::io_context> io_;
};

}  // namespace interpol
