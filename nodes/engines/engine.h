#pragma once

#include "nodes/record/run.h"

namespace interpol {

struct EngineOptions {
  /// Whether to record every message.
  bool trace = false;
  /// For each node's arithmetic; 0 shares out the cores.
  size_t threads = 0;
  /// Told how many rounds the honest nodes have finished, on average.
  std::function<void(double)> on_progress = nullptr;
  /// Told of what the `witness_of` the scenario thinks of its peers, as it happens.
  std::function<void(const Event&)> on_event = nullptr;
  /// In the simulator, see `Identity::modelled`. The records are the same.
  bool has_modelled_signatures = false;
  /// In the simulator, is shown each packet that is not lost, with its sender and its receiver.
  std::function<void(NodeId, NodeId, const Bytes&)> on_packet = nullptr;
};

/// The first honest verifier.
inline std::optional<NodeId> witness_of(const Scenario& scenario) {
  const NodeList honest = scenario.honest_verifiers();
  return honest.empty() ? std::nullopt : std::optional(honest.front());
}

/// What a simulated node draws its Λ from. A real one uses the operating system's generator.
inline SeededRandom simulated_secrets(const Scenario& scenario, NodeId node, unsigned life) {
  return {"lambda", {scenario.seed, node, life}};
}

/// The plan as the simulator runs it, with all nodes sharing one copy of the data.
Plan for_one_process(Plan plan);

/// Runs all nodes in this process, on virtual time. The records depend on the plan alone. Stops
/// early if there is an `interruption`.
std::vector<NodeRecord> simulate(const Plan& plan, const EngineOptions& options = {});

/// The highest cost to an honest node in the *control*: the same run with its cheaters crashed from
/// the start.
Cost simulate_control(Plan plan);
/// Gives `run` its control, if a promise needs one and it is quick to simulate.
void add_control(const Plan& plan, Run& run);

/// Runs a process for each node, on loopback. `folder` must have the resolved scenario.json and an
/// empty logs/. Stops early if there is an `interruption`. Whatever befell a node unscripted goes
/// in `notes`. Node j listens on `first_port` plus j; 0 lets the system pick.
std::vector<NodeRecord> launch_cluster(const Plan& plan, const Path& folder,
                                       const EngineOptions& options, uint16_t first_port,
                                       Notes& notes);

/// Throw before anything has been started or written, if the engine cannot run the plan here.
void expect_simulable(const Plan& plan);
/// This also raises the soft limit on open files.
void expect_runnable(const Plan& plan, size_t nodes_here);

}  // namespace interpol
