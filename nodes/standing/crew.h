#pragma once

#include "formats/text/json.h"
#include "nodes/engines/node_starter.h"

namespace interpol {

/// The processes of a standing cluster on this machine.
class Crew {
 public:
  /// Starts all but `left_out`.
  Crew(const Plan& plan, const Path& folder, const EngineOptions& options,
       const NodeList& left_out);

  void kill(NodeId node);
  /// The node keeps its identity, so one that was evicted stays so.
  void restart(NodeId node);
  /// Throws `InputError` if it is not running.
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
  struct Hand {
    Identity::Seed seed{};
    std::optional<Child> process;
    unsigned life = 0;

    bool is_alive() const { return process && !process->has_ended(); }
  };

  void start(NodeId node, size_t join_timeout_ms);

  NodeStarter starter_;
  std::vector<Hand> hands_;
};

}  // namespace interpol
