#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

struct Finding {
  uint64_t run = 0;
  std::shared_ptr<const Json> scenario;
  Breach breach;
};

/// Simulates a scenario, and returns the first promise that it breaks. Throws `InputError` if it is
/// not a valid scenario.
std::optional<Breach> find_breach(const Json& scenario);

/// A scenario with the protocol, field, security and kind of work of `base`, and all else drawn
/// afresh. Run 0 is `base` itself, without its expectations.
Json draw_scenario(const Plan& base, uint64_t run);

/// The first of `runs` drawn scenarios that breaks a promise.
std::optional<Finding> explore(const Plan& base, uint64_t runs);

/// Simplifies a scenario for as long as it still breaks `promise`.
Json shrink(Json scenario, std::optional<Promise> promise);

}  // namespace interpol
