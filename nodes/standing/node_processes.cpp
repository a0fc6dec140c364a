#include "nodes/standing/node_processes.h"

#include <sys/mman.h>
#include <unistd.h>
#include <csignal>
#include <thread>
#include "formats/stored/envelope.h"
#include "nodes/system/resources.h"

namespace interpol {

namespace {

// Only the next child inherits it, so the identity need not be written down.
Descriptor in_memory(ByteSpan credentials) {
  Descriptor file(::memfd_create("identity", 0));
  write_all(file, credentials, "an identity");
  return file;
}

}  // namespace

NodeProcesses::NodeProcesses(const Plan& plan, const Path& folder, const EngineOptions& options,
                             const NodeList& left_out, const std::vector<KeptSeat>& kept)
    : plan_(plan), starter_(plan, folder, options), entries_(plan.scenario.nodes) {
  for (const NodeId node : all_nodes(kept.size())) starter_.rendezvous.mark_expected(node);
  for (const NodeId node : left_out) starter_.rendezvous.mark_gone(node);
  for (NodeId node = 0; node < entries_.size(); ++node) {
    const KeptSeat seat = kept.empty() ? KeptSeat::first() : kept[node].next();
    keep(node, seat);
    entries_[node].seed = seat.seed;
    entries_[node].life = seat.life;
    entries_[node].generation = seat.generation;
    if (std::ranges::binary_search(left_out, node)) continue;
    start(node,
          in_memory(kept.empty() ? Credentials::sealed(seat.seed, std::nullopt)
                                 : starter_.admit(node, seat.life, seat.generation, seat.seed)),
          starter_.join_timeout_ms());
  }
}

void NodeProcesses::keep(NodeId node, const KeptSeat& seat) const {
  if (plan_.is_live) seat.write(plan_, starter_.folder, node);
}

void NodeProcesses::start(NodeId node, const Descriptor& identity, size_t join_timeout_ms) {
  Entry& entry = entries_[node];
  entry.process.emplace(
      starter_.start(node, {"--standing", "--life", std::to_string(entry.life), "--identity",
                            fmt::format("/proc/self/fd/{}", identity.get()), "--join-timeout-ms",
                            std::to_string(join_timeout_ms)}));
}

void NodeProcesses::kill(NodeId node) {
  if (entries_[node].process) entries_[node].process->kill();
  starter_.rendezvous.mark_gone(node);
}

NodeProcesses::NextLife NodeProcesses::prepare(NodeId node, bool is_newcomer) const {
  starter_.rendezvous.expect_room();
  const Entry& entry = entries_[node];
  // A scripted restart may have used the next number.
  const unsigned life = entry.life + 2;
  const Generation generation = is_newcomer ? life : entry.generation;
  const Identity::Seed seed = is_newcomer ? draw_identity() : entry.seed;
  NextLife next{life, generation, seed, in_memory(starter_.admit(node, life, generation, seed))};
  keep(node, {seed, Identity(seed).public_key(), life, generation});
  return next;
}

void NodeProcesses::restart(NodeId node, const NextLife& next) {
  // Peers that are paused must not keep it waiting.
  constexpr size_t kRejoinMs = 2000;
  entries_[node].life = next.life;
  entries_[node].generation = next.generation;
  entries_[node].seed = next.seed;
  starter_.rendezvous.mark_expected(node);
  start(node, next.credentials, kRejoinMs);
}

void NodeProcesses::expect_running(NodeId node) const {
  if (!entries_[node].is_alive()) refuse("node {} is not running; restart it", node);
}

void NodeProcesses::set_paused(NodeId node, bool is_paused) {
  std::optional<Child>& process = entries_[node].process;
  ::kill(process->pid(), is_paused ? SIGSTOP : SIGCONT);
  // One that is stuck in the kernel takes the signal later, and `look` sees that.
  for (const auto limit = Clock::now() + std::chrono::seconds(2);
       !process->has_ended() && process->is_stopped() != is_paused && Clock::now() < limit;
       process->update())
    std::this_thread::sleep_for(std::chrono::microseconds(200));
}

std::vector<bool> NodeProcesses::look() {
  std::vector<bool> is_up;
  for (NodeId node = 0; node < entries_.size(); ++node) {
    Entry& entry = entries_[node];
    if (entry.is_alive()) {
      entry.process->update();
      if (!entry.is_alive()) starter_.rendezvous.mark_gone(node);
    }
    is_up.push_back(entry.is_alive() && !entry.process->is_stopped());
  }
  return is_up;
}

Json NodeProcesses::describe(NodeId node) const {
  const Entry& entry = entries_[node];
  if (!entry.is_alive())
    return {{"pid", nullptr},
            {"state", !entry.process               ? "never started"
                      : entry.process->exit_code() ? "ended"
                                                   : "killed"},
            {"cpu_seconds", nullptr}};
  clockid_t clock{};
  const bool has_clock = ::clock_getcpuclockid(entry.process->pid(), &clock) == 0;
  return {{"pid", entry.process->pid()},
          {"state", entry.process->is_stopped() ? "paused" : "running"},
          {"cpu_seconds", has_clock ? cpu_seconds(clock) : 0.0}};
}

void NodeProcesses::kill_paused() {
  for (NodeId node = 0; node < entries_.size(); ++node) {
    if (entries_[node].is_alive() && entries_[node].process->is_stopped()) kill(node);
  }
}

void NodeProcesses::dismiss(Time patience) {
  for (const auto limit = Clock::now() + patience;
       Clock::now() < limit && std::ranges::count(look(), true) > 0;)
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  for (Entry& entry : entries_) {
    if (entry.is_alive()) entry.process->kill();
  }
}

}  // namespace interpol
