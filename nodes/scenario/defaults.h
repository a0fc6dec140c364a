#pragma once

#include "nodes/scenario/plan.h"

// What a scenario gets for the keys that it leaves out.
namespace interpol {

/// The height at which a node's checking and traffic cost least, with equal blocks for all.
size_t default_rows(const Scenario& scenario, const Form& form, size_t parities);

/// Long enough for an honest peer that is covering for all the others, on a busy machine.
Time default_timeout(const Plan& plan, const Job& job);

/// For `Plan::has_short_delays`, once the timeout is settled.
bool has_short_delays(const Plan& plan, const Job& job);

/// Roughly what our kernels take on a current x86-64 core.
double typical_multiplication_ns(const Field& field);

}  // namespace interpol
