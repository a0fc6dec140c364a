#include "nodes/standing/crew.h"

#include <sys/mman.h>
#include <unistd.h>
#include <csignal>
#include <ctime>
#include <thread>
#include "formats/stored/envelope.h"

namespace interpol {

Crew::Crew(const Plan& plan, const Path& folder, const EngineOptions& options,
           const NodeList& left_out)
    : starter_(plan, folder, options), hands_(plan.scenario.nodes) {
  for (const NodeId node : left_out) starter_.rendezvous.mark_gone(node);
  for (NodeId node = 0; node < hands_.size(); ++node) {
    SystemRandom().fill(hands_[node].seed);
    if (!std::ranges::binary_search(left_out, node))
      start(node, identity_of(node), starter_.join_timeout_ms());
  }
}

// Only the next child inherits it, so the identity is never written down.
Descriptor Crew::identity_of(NodeId node) const {
  Descriptor identity(::memfd_create("identity", 0));
  write_all(identity, seal(kIdentityFile, hands_[node].seed), "an identity");
  return identity;
}

void Crew::start(NodeId node, const Descriptor& identity, size_t join_timeout_ms) {
  Hand& hand = hands_[node];
  hand.process.emplace(
      starter_.start(node, {"--standing", "--life", std::to_string(hand.life), "--identity",
                            fmt::format("/proc/self/fd/{}", identity.get()), "--join-timeout-ms",
                            std::to_string(join_timeout_ms)}));
}

void Crew::kill(NodeId node) {
  if (hands_[node].process) hands_[node].process->kill();
  starter_.rendezvous.mark_gone(node);
}

Descriptor Crew::prepare_restart(NodeId node) const {
  starter_.rendezvous.expect_room();
  return identity_of(node);
}

void Crew::restart(NodeId node, const Descriptor& identity) {
  // Peers that are paused must not keep it waiting.
  constexpr size_t kRejoinMs = 2000;
  kill(node);
  // A scripted restart may have used the next number.
  hands_[node].life += 2;
  starter_.rendezvous.mark_expected(node);
  start(node, identity, kRejoinMs);
}

void Crew::expect_running(NodeId node) const {
  if (!hands_[node].is_alive()) refuse("node {} is not running; restart it", node);
}

void Crew::set_paused(NodeId node, bool is_paused) {
  std::optional<Child>& process = hands_[node].process;
  expect_running(node);
  ::kill(process->pid(), is_paused ? SIGSTOP : SIGCONT);
  // One that is stuck in the kernel takes the signal later, and `look` sees that.
  for (const auto limit = Clock::now() + std::chrono::seconds(2);
       !process->has_ended() && process->is_stopped() != is_paused && Clock::now() < limit;
       process->update())
    std::this_thread::sleep_for(std::chrono::microseconds(200));
}

std::vector<bool> Crew::look() {
  std::vector<bool> is_up;
  for (NodeId node = 0; node < hands_.size(); ++node) {
    Hand& hand = hands_[node];
    if (hand.is_alive()) {
      hand.process->update();
      if (!hand.is_alive()) starter_.rendezvous.mark_gone(node);
    }
    is_up.push_back(hand.is_alive() && !hand.process->is_stopped());
  }
  return is_up;
}

Json Crew::describe(NodeId node) const {
  const Hand& hand = hands_[node];
  if (!hand.is_alive())
    return {{"pid", nullptr},
            {"state", hand.process ? "killed" : "never started"},
            {"cpu_seconds", nullptr}};
  clockid_t clock{};
  timespec used{};
  if (::clock_getcpuclockid(hand.process->pid(), &clock) == 0) ::clock_gettime(clock, &used);
  return {
      {"pid", hand.process->pid()},
      {"state", hand.process->is_stopped() ? "paused" : "running"},
      {"cpu_seconds", static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9}};
}

void Crew::kill_paused() {
  for (NodeId node = 0; node < hands_.size(); ++node) {
    if (hands_[node].is_alive() && hands_[node].process->is_stopped()) kill(node);
  }
}

void Crew::dismiss(Time patience) {
  for (const auto limit = Clock::now() + patience;
       Clock::now() < limit && std::ranges::count(look(), true) > 0;)
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  for (Hand& hand : hands_) hand.process.reset();
}

}  // namespace interpol
