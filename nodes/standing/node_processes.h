#pragma once

#include "formats/text/json.h"
#include "nodes/engines/node_starter.h"

namespace interpol {

/// The processes of a standing cluster on this machine.
class NodeProcesses {
 public:
  /// Starts all but `left_out`.
  NodeProcesses(const Plan& plan, const Path& folder, const EngineOptions& options,
                const NodeList& left_out);

  void kill(NodeId node);
  /// Gives the node's identity, for `restart`. Throws `EnvironmentError` if it could not come back.
  Descriptor prepare_restart(NodeId node) const;
  /// For one that has been killed. It keeps its identity, so one that was evicted stays so.
  void restart(NodeId node, const Descriptor& identity);
  /// Throws `InputError` if it is not running. One that is paused is.
  void expect_running(NodeId node) const;
  /// For one that is running.
  void set_paused(NodeId node, bool is_paused);
  /// Whether each node is running and not paused, whoever's doing that is.
  std::vector<bool> look();
  /// Its pid, state and CPU time.
  Json describe(NodeId node) const;
  void kill_paused();
  /// Kills those that have not ended after `patience`.
  void dismiss(Time patience);
  const NodeStarter& starter() const { return starter_; }

 private:
  struct Entry {
    Identity::Seed seed{};
    std::optional<Child> process;
    unsigned life = 0;

    bool is_alive() const { return process && !process->has_ended(); }
  };

  Descriptor identity_of(NodeId node) const;
  void start(NodeId node, const Descriptor& identity, size_t join_timeout_ms);

  NodeStarter starter_;
  std::vector<Entry> entries_;
};

}  // namespace interpol
