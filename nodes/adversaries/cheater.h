#pragma once

#include "nodes/adversaries/behavior.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

/// An honest node, wrapped in whichever behaviours the scenario gives it. `scenario` must outlive
/// it.
std::unique_ptr<Participant> make_participant(const NodeSetup& setup, const Scenario& scenario,
                                              const CheaterSetup& cheater);

/// A node whose part can change while it runs.
class Scripted : public Participant {
 public:
  /// Takes its behaviours from `scenario` from now on.
  virtual void set_scenario(std::shared_ptr<const Scenario> scenario) = 0;
};

std::unique_ptr<Scripted> make_scripted(const NodeSetup& setup, const Scenario& scenario,
                                        const CheaterSetup& cheater);

}  // namespace interpol
