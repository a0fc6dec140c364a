#pragma once

#include "nodes/scenario/plan.h"

namespace interpol {

/// All that is to befall a run's nodes, each thing from its round on. The scenario fills it, and
/// orders change it while the nodes run.
struct FaultTimeline {
  enum class Ending : uint8_t {
    kScripted,  ///< The scenario has all the faults.
    kOpen       ///< An operator may add faults, or end them, at any time.
  };

  FaultTimeline(const Plan& plan, Ending how)
      : ending(how),
        scripts(plan.lives.size(), std::make_shared<const Scenario>(plan.scenario)),
        network(plan.network) {
    for (const std::vector<Life>& lives : plan.lives)
      arrivals.insert(arrivals.end(), lives.begin() + 1, lives.end());
    std::ranges::stable_sort(arrivals, {}, &Life::arrives);
  }

  bool is_open() const { return ending == Ending::kOpen; }

  Ending ending;
  /// For each seat, the scenario whose adversaries its node acts out. Replacing one starts that
  /// node's behaviours afresh.
  std::vector<std::shared_ptr<const Scenario>> scripts;
  /// Has the partitions and cuts.
  NetworkModel network;
  /// The scenario's lives after each seat's first, by the round in which they arrive.
  std::vector<Life> arrivals;
};

}  // namespace interpol
