#pragma once

#include "nodes/scenario/plan.h"

namespace interpol {

/// A scenario's `cost`, measured on this machine. It takes some seconds, and means nothing
/// after an `interruption`.
Json calibrate();

/// The CPU time of a multiplication for one process that does all of a plan's work alone, from a
/// sample of its rows.
double time_multiplication_alone(const Plan& plan);

}  // namespace interpol
