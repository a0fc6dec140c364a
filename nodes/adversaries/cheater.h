#pragma once

#include "nodes/adversaries/behavior.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

/// A node whose part can change while it runs.
class Scripted : public Participant {
 public:
  /// Takes its behaviours from `scenario` from now on.
  virtual void set_scenario(const Scenario& scenario) = 0;
};

/// Wraps an honest node in the behaviours that `scenario` gives it. `scenario` must outlive them.
std::unique_ptr<Scripted> make_scripted(const NodeSetup& setup, const Scenario& scenario,
                                        const CheaterSetup& cheater);

}  // namespace interpol
