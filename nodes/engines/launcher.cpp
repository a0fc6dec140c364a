#include <thread>

#include "nodes/engines/engine.h"
#include "nodes/engines/rendezvous.h"
#include "nodes/record/judgement.h"
#include "nodes/record/log.h"
#include "nodes/scenario/stash.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "support/parallel.h"

namespace interpol {
namespace {

class Launcher {
 public:
  Launcher(const Plan& plan, const Path& folder, const EngineOptions& options)
      : plan_(plan),
        folder_(std::filesystem::absolute(folder)),
        options_(options),
        rendezvous_(folder_),
        stash_(*plan.data, folder_ / "work") {}
  Launcher(const Launcher&) = delete;
  Launcher& operator=(const Launcher&) = delete;

  ~Launcher() {
    children_.clear();
    std::error_code ignored;
    std::filesystem::remove_all(folder_ / "peers", ignored);
  }

  void start(const ClusterOptions& cluster) {
    const size_t nodes = plan_.scenario.nodes;
    if (cluster.first_port + nodes - 1 > UINT16_MAX)
      refuse("--port {}: {} nodes would pass port 65535", cluster.first_port, nodes);

    make_folders(folder_ / "peers");
    const size_t threads =
        options_.threads > 0 ? options_.threads : std::max<size_t>(1, available_cores() / nodes);
    // We see which nodes die, so the wait for peers only has to outlast the slowest setup.
    const size_t join_ms = std::min(60'000 + nodes * (nodes + plan_.rows * plan_.cols / 10'000),
                                    static_cast<size_t>(kMaxMilliseconds));
    for (size_t id = 0; id < nodes && interruption() == 0; ++id) {
      std::vector<std::string> arguments{
          "node",
          folder_ / "scenario.json",
          "--rendezvous",
          folder_,
          "--id",
          std::to_string(id),
          "--stash",
          stash_.folder(),
          "--threads",
          std::to_string(threads),
          "--join-timeout-ms",
          std::to_string(join_ms),
          "--listen",
          fmt::format("127.0.0.1:{}", cluster.first_port == 0 ? 0 : cluster.first_port + id)};
      if (options_.trace) arguments.emplace_back("--trace");
      children_.push_back(Child::run_self(arguments));
    }
  }

  void supervise(Notes& notes) {
    std::chrono::microseconds pause(500);
    // Waits are counted in our own pauses, since the clock runs on while all of us are suspended.
    Time without_honest{};
    std::vector<Time> stopped_for(children_.size());
    std::vector<bool> is_seen_off(children_.size());
    // Cheaters get time to finish their own logs, and stopped nodes to resume, but neither can hold
    // the run open.
    while (interruption() == 0 && without_honest < 4 * plan_.settings.timeout) {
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
      if (std::ranges::all_of(children_, &Child::has_ended)) break;
      without_honest = any_honest_running || !any_done ? Time() : without_honest + pause;
      for (NodeId id = 0; id < children_.size(); ++id) {
        stopped_for[id] =
            children_[id].is_stopped() && any_honest_running ? stopped_for[id] + pause : Time();
        if (stopped_for[id] > plan_.settings.timeout && !rendezvous_.is_gone(id))
          rendezvous_.mark_gone(id);
      }
      if (options_.on_progress) options_.on_progress(rendezvous_.progress());
      std::this_thread::sleep_for(pause);
      pause = std::min<std::chrono::microseconds>(pause * 9 / 8, std::chrono::milliseconds(20));
    }
    for (NodeId id = 0; id < children_.size(); ++id) {
      if (children_[id].is_stopped())
        notes.push_back(fmt::format("node {} was stopped by a signal and never resumed", id));
      children_[id].kill();
    }
  }

 private:
  void see_off(NodeId id, Notes& notes) const {
    const Child& child = children_[id];
    if (child.exit_code() > kExitDone) fail("node {} could not go on, for the reason above", id);
    // A node marks itself gone before a scripted crash.
    if (child.signal() != 0 && !rendezvous_.is_gone(id))
      notes.push_back(fmt::format("node {} was killed by {}, which the scenario did not ask for",
                                  id, describe_signal(child.signal())));
    rendezvous_.mark_gone(id);
  }

  const Plan& plan_;
  const NodeList honest_ = plan_.scenario.honest_nodes();
  Path folder_;
  const EngineOptions& options_;
  Rendezvous rendezvous_;
  Stash stash_;
  std::vector<Child> children_;
};

}  // namespace

std::vector<NodeRecord> launch_cluster(const Plan& plan, const Path& folder,
                                       const EngineOptions& options, const ClusterOptions& cluster,
                                       Notes& notes) {
  {
    Launcher launcher(plan, folder, options);
    launcher.start(cluster);
    launcher.supervise(notes);
  }
  plan.data->expect_unchanged();
  return read_logs(folder, dimensions_of(plan));
}

}  // namespace interpol
