#pragma once

#include "formats/text/json.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

/// One thing that is done to a running cluster, or happens to it, from a round on.
struct Fault {
  enum class Kind : uint8_t { kCheat, kBehave, kPartition, kHeal, kDown, kUp };

  /// `settings` are KEY=VALUE. Throws `InputError` for one that an order cannot have.
  static Fault cheat(NodeId node, const std::string& behavior, const Names& settings, Round round);
  static bool can_set(std::string_view key) {
    return key != "nodes" && key != "restart_round" && key != "together";
  }
  static Fault partition(const Names& groups, Round round);

  Kind kind = Kind::kHeal;
  Round round = 0;
  NodeId node = 0;
  /// For the scenario's adversaries or partitions.
  Json entry = {};
};

/// All that goes wrong in a run, scripted or not, each from the round where it takes effect. Only
/// the new entry is parsed, so a fault costs no more for those before it.
class Faults {
 public:
  explicit Faults(const Scenario& scenario);

  /// Throws `InputError` for what a scenario could not say, or a real node could not do.
  void expect_possible(const Fault& fault) const;
  void apply(const Fault& fault);

  /// The scenario with every fault in it.
  Json replay() const;
  /// The entries of `adversaries` that are in force for it.
  std::vector<Json> cheats_of(NodeId node, Round round) const;
  /// Its adversaries and partitions are those in force. Its document is still the first.
  const Scenario& current() const { return current_; }

 private:
  /// The scenario with this fault's entry, and no other.
  Scenario parse_alone(const Fault& fault) const;
  /// Ends what the node does, or only what `successor` does again.
  void behave(NodeId node, Round round, const Script* successor = nullptr);
  void heal(Round round);
  void end_outage(NodeId node, Round round);

  Json bare_;
  /// These two go with the lists in `current_`, entry for entry.
  Json adversaries_;
  Json partitions_;
  Scenario current_;
  /// The nodes that are dead or paused.
  std::map<NodeId, Round> outages_;
  Json past_outages_ = Json::array();
  Json past_cuts_ = Json::array();
};

}  // namespace interpol
