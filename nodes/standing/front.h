#pragma once

#include "nodes/engines/node_process.h"
#include "nodes/remote/worker_address.h"
#include "nodes/standing/chain/client.h"
#include "nodes/standing/node_processes.h"

namespace interpol {

/// A scenario as a standing cluster runs it: with a front, with Δ in the shape that a key has, and
/// with one input that nobody asks if it has none.
Scenario standing_scenario(Json document, const std::string& source);
/// Whether a scenario, as it was given, has rounds of its own to feed.
bool has_own_rounds(const Json& given);

struct FrontOptions {
  /// For clients.
  HostPort listen;
  /// Between the scenario's own rounds. Empty if it has none.
  std::optional<std::chrono::milliseconds> pace;
  /// Null if a scheduler runs the nodes.
  NodeProcesses* processes = nullptr;
  /// Only for a live ledger.
  ClientOptions client = {};
  /// If there are any, the nodes are these workers on other machines.
  std::vector<WorkerAddress> workers = {};
};

/// Answers queries, orders and the live page until it is told to stop, or there is an
/// `interruption`. Then it leaves replay.json in the folder, and returns the run.
Run run_front(const Plan& plan, const Identity& identity, NodeOptions node,
              const FrontOptions& options);

inline Path control_socket(const Path& folder) { return folder / "control"; }

/// Takes the same queries as the port does, from the cluster's owner and with no TLS.
inline Path query_socket(const Path& folder) { return folder / "queries"; }

}  // namespace interpol
