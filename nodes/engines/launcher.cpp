#include <csignal>
#include <thread>

#include "nodes/engines/engine.h"
#include "nodes/engines/node_starter.h"
#include "nodes/record/judgement.h"
#include "nodes/record/log.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/helper_program.h"

namespace interpol {
namespace {

class Launcher {
 public:
  Launcher(const Plan& plan, const Path& folder, const EngineOptions& options)
      : plan_(plan),
        options_(options),
        starter_(plan, folder, options),
        rendezvous_(starter_.rendezvous) {
    if (const auto witness = witness_of(plan.scenario); witness && options.on_event)
      tail_.emplace(log_path(folder, *witness));
  }

  void start(uint16_t first_port) {
    const size_t nodes = plan_.settings.nodes();
    if (first_port + nodes - 1 > UINT16_MAX)
      refuse("--port {}: {} nodes would pass port 65535", first_port, nodes);
    for (size_t id = 0; id < nodes && interruption() == 0; ++id)
      children_.push_back(starter_.start(
          id, {"--join-timeout-ms", std::to_string(starter_.join_timeout_ms()), "--listen",
               fmt::format("127.0.0.1:{}", first_port == 0 ? 0 : first_port + id)}));
  }

  void supervise(Notes& notes) {
    std::chrono::microseconds pause(500);
    // Waits are counted in our own pauses, since the clock runs on while all of us are suspended.
    Time without_honest{};
    std::vector<Time> stopped_for(children_.size());
    std::vector<bool> is_seen_off(children_.size());
    // Cheaters get time to finish their own logs, and stopped nodes to resume, but neither can hold
    // the run open.
    while (interruption() == 0 &&
           without_honest < 4 * plan_.settings.timeout + time_for_programs()) {
      bool any_honest_running = honest_.empty();
      bool any_done = false;
      for (NodeId id = 0; id < children_.size(); ++id) {
        Child& child = children_[id];
        child.update();
        if (child.has_ended() && !is_seen_off[id]) see_off(id, notes);
        is_seen_off[id] = child.has_ended();
        const bool is_honest = std::ranges::binary_search(honest_, id);
        any_honest_running |= is_honest && !child.has_ended() && !child.is_stopped();
        any_done |= is_honest && child.has_ended();
      }
      if (tail_) std::ranges::for_each(tail_->read_news(), options_.on_event);
      if (std::ranges::all_of(children_, &Child::has_ended)) break;
      without_honest = any_honest_running || !any_done ? Time() : without_honest + pause;
      for (NodeId id = 0; id < children_.size(); ++id) {
        stopped_for[id] =
            children_[id].is_stopped() && any_honest_running ? stopped_for[id] + pause : Time();
        if (stopped_for[id] > plan_.settings.timeout && !rendezvous_.is_gone(id))
          rendezvous_.mark_gone(id);
      }
      if (options_.on_progress) options_.on_progress(static_cast<double>(rendezvous_.progress()));
      std::this_thread::sleep_for(pause);
      pause = std::min<std::chrono::microseconds>(pause * 9 / 8, std::chrono::milliseconds(20));
    }
    for (NodeId id = 0; id < children_.size(); ++id) {
      if (children_[id].is_stopped())
        notes.push_back(fmt::format("node {} was stopped by a signal and never resumed", id));
      // A node that saw its peers die first would suspect them, and rush through the other rounds.
      if (!children_[id].has_ended()) ::kill(children_[id].pid(), SIGSTOP);
    }
    std::ranges::for_each(children_, &Child::kill);
  }

 private:
  // One that hangs must be found out, even if the others have finished without its node.
  Time time_for_programs() const {
    return std::chrono::seconds(
        plan_.scenario.starts_programs() ? 2 * HelperProgram::kSecondsToAnswer : 0);
  }

  void see_off(NodeId id, Notes& notes) const {
    const Child& child = children_[id];
    if (child.exit_code() == kExitInput && time_for_programs() > Time())
      refuse("node {} could not go on, for the reason above", id);
    if (child.exit_code() > kExitDone) fail("node {} could not go on, for the reason above", id);
    // A node marks itself gone before a scripted crash.
    if (child.signal() != 0 && !rendezvous_.is_gone(id))
      notes.push_back(fmt::format("node {} was killed by {}, which the scenario did not ask for",
                                  id, describe_signal(child.signal())));
    rendezvous_.mark_gone(id);
  }

  const Plan& plan_;
  const NodeList honest_ = plan_.scenario.honest_verifiers();
  const EngineOptions& options_;
  NodeStarter starter_;
  const Rendezvous& rendezvous_;
  std::optional<LogTail> tail_;
  std::vector<Child> children_;
};

}  // namespace

std::vector<NodeRecord> launch_cluster(const Plan& plan, const Path& folder,
                                       const EngineOptions& options, uint16_t first_port,
                                       Notes& notes) {
  {
    Launcher launcher(plan, folder, options);
    launcher.start(first_port);
    launcher.supervise(notes);
  }
  plan.data->expect_unchanged();
  return read_logs(folder, dimensions_of(plan));
}

}  // namespace interpol
