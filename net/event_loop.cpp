#include "net/event_loop.h"

#include <boost/asio/post.hpp>
#include "net/sockets.h"

namespace interpol {

EventLoop::EventLoop() : io_(std::make_unique<asio::io_context>()) {}
EventLoop::~EventLoop() = default;

void EventLoop::run() {
  const auto never_idle = asio::make_work_guard(*io_);
  io_->run();
  io_->restart();
}

void EventLoop::run_one_until(std::chrono::steady_clock::time_point deadline) {
  if (io_->poll_one() == 0) io_->run_one_until(deadline);
}

void EventLoop::stop() { io_->stop(); }
void EventLoop::post(std::function<void()> work) { asio::post(*io_, std::move(work)); }

void EventLoop::repeat(std::chrono::milliseconds pause, std::function<void()> work) {
  const auto timer = std::make_shared<asio::steady_timer>(*io_, pause);
  timer->async_wait([this, timer, pause, work = std::move(work)](ErrorCode) {
    work();
    repeat(pause, work);
  });
}

}  // namespace interpol
