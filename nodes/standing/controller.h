#pragma once

#include "net/event_loop.h"
#include "nodes/remote/crew.h"
#include "nodes/scenario/faults.h"
#include "nodes/standing/chain/client.h"
#include "nodes/standing/node_processes.h"
#include "nodes/standing/order.h"
#include "nodes/standing/query_queue.h"

namespace interpol {

/// Carries out the operator's orders, each wholly or not at all, and records every fault. It
/// belongs to one thread.
class Controller {
 public:
  /// Gets {"out": …} or {"error": …, "is_bad_input": …}, perhaps later and on another thread. An
  /// order with no output also has a confirmation under "said".
  using Reply = std::function<void(const Json&)>;

  Controller(const Plan& plan, FrontJournal& journal, QueryQueue& queue, Monitor& monitor,
             NodeProcesses* processes, remote::Crew* crew, EthereumClient* client)
      : plan_(plan),
        journal_(journal),
        queue_(queue),
        monitor_(monitor),
        processes_(processes),
        crew_(crew),
        client_(client),
        faults_(plan.scenario),
        was_up_(plan.scenario.nodes, true) {}

  /// Takes up the faults of a ledger that goes on. Nodes that this front has started are all
  /// honest.
  void resume(const std::vector<Fault>& earlier);
  /// `text` is for `parse_order`.
  void obey(std::string_view text, const Reply& reply);
  /// Records what has happened to the processes, by an order or from outside.
  void look_at_processes();
  void stop();
  Json status();
  /// The status, and all else that the live page shows.
  Json view();
  const Faults& faults() const { return faults_; }

 private:
  void evaluate(const Names& given, const Reply& reply);
  void handle_process(const Order& order);
  /// For a fault that has happened already, and was no order.
  void take_in(const Fault& fault);
  void look_at_crew();
  /// Throws `InputError` unless enough other nodes hold their shards.
  void expect_table_survives(NodeId replaced);
  /// Writes the faults down, and only then takes them in.
  void commit(const std::vector<Fault>& faults);
  void write_down(const std::vector<Fault>& faults);

  const Plan& plan_;
  FrontJournal& journal_;
  QueryQueue& queue_;
  Monitor& monitor_;
  /// At most one of these two has the nodes.
  NodeProcesses* processes_;
  remote::Crew* crew_;
  /// Null unless the cluster is a live ledger.
  EthereumClient* client_;
  Faults faults_;
  /// What has happened, and could not be written down yet.
  std::vector<Fault> unwritten_;
  std::vector<bool> was_up_;
  bool is_stopping_ = false;
};

}  // namespace interpol
