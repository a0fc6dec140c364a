#pragma once

#include "nodes/adversaries/cheater.h"
#include "nodes/programs/programs.h"

namespace interpol {

/// An honest node, wrapped in whichever behaviours the scenario gives it.
inline std::unique_ptr<Participant> make_participant(const NodeSetup& setup,
                                                     const Scenario& scenario,
                                                     const CheaterSetup& cheater) {
  if (scenario.is_honest(setup.self)) return make_honest_node(cheater.programs, setup);
  return make_scripted(setup, scenario, cheater);
}

}  // namespace interpol
