#pragma once

#include "nodes/scenario/plan.h"

// What a scenario gets for the keys that it leaves out.
namespace interpol {

size_t parities_of(const Scenario& scenario, const Field& field, Round rounds);

/// Long enough for an honest peer that is covering for all the others, on a busy machine.
Time default_timeout(const Plan& plan, const Job& job);

/// For `Settings::delay`.
Time share_delay(const Plan& plan, const Job& job);

/// For `Settings::bucket_delay`.
Time bucket_delay(const Plan& plan, const Table& table);

/// For `Plan::longest_stall`, once the timeout is settled.
Time longest_stall(const Plan& plan, const Job& job);

/// For `Plan::has_short_delays`, once the timeout is settled.
bool has_short_delays(const Plan& plan, const Job& job);

/// Ample time for a node to start, to get a table and to catch up.
Time arrival_patience(const Plan& plan, const Table& table);

}  // namespace interpol
