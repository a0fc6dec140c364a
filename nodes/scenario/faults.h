#pragma once

#include "formats/text/json.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

/// All that goes wrong in a run, scripted or not, each from the round where it takes effect.
class Faults {
 public:
  explicit Faults(const Scenario& scenario);

  /// These throw `InputError`, and change nothing, for what a scenario could not say. `settings`
  /// are KEY=VALUE.
  void cheat(NodeId node, const std::string& behavior, const Names& settings, Round round);
  void partition(const Names& groups, Round round);
  void behave(NodeId node, Round round);
  void heal(Round round);
  /// The node is dead or paused.
  void begin_outage(NodeId node, Round round) { outages_.try_emplace(node, round); }
  void end_outage(NodeId node, Round round);

  /// The keys that a live node must follow, as a patch to the scenario.
  Json orders() const;
  /// The scenario with every fault in it.
  Json replay() const;
  Names behaviors_of(NodeId node, Round round) const;
  const Scenario& current() const { return current_; }

 private:
  void adopt(Json adversaries, Json partitions);

  Json base_;
  Json adversaries_;
  Json partitions_;
  Scenario current_;
  std::map<NodeId, Round> outages_;
  Json past_outages_ = Json::array();
};

}  // namespace interpol
