#pragma once

#include "formats/text/json.h"
#include "nodes/engines/kept_seat.h"
#include "nodes/engines/node_starter.h"

namespace interpol {

/// The processes of a standing cluster on this machine.
class NodeProcesses {
 public:
  /// Starts all but `left_out`. `kept` has each seat of a ledger that goes on, and is otherwise
  /// empty.
  NodeProcesses(const Plan& plan, const Path& folder, const EngineOptions& options,
                const NodeList& left_out, const std::vector<KeptSeat>& kept);

  void kill(NodeId node);
  struct NextLife {
    unsigned life = 0;
    Generation generation = 0;
    Identity::Seed seed{};
    Descriptor credentials;
  };
  /// Admits the seat's next life. Unless that is a newcomer's it keeps its identity, so one that
  /// was evicted stays so. Throws `EnvironmentError` if it could not start.
  NextLife prepare(NodeId node, bool is_newcomer) const;
  /// For one that has been killed.
  void restart(NodeId node, const NextLife& next);
  bool is_alive(NodeId node) const { return entries_[node].is_alive(); }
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
    Generation generation = 0;

    bool is_alive() const { return process && !process->has_ended(); }
  };

  void start(NodeId node, const Descriptor& identity, size_t join_timeout_ms);

  void keep(NodeId node, const KeptSeat& seat) const;

  const Plan& plan_;
  NodeStarter starter_;
  std::vector<Entry> entries_;
};

}  // namespace interpol
