#pragma once

#include "nodes/remote/wire.h"
#include "nodes/scenario/plan.h"

// What is checked before a cluster starts on workers on other machines.
namespace interpol::remote {

/// Gives a scenario a node for each worker, and the front as its only verifier.
void seat_workers(Json& document, size_t workers, Notes& notes);

/// About how much memory the block of one worker takes.
uint64_t block_bytes_of(const Plan& plan, const Job& job, NodeId seat);

/// Calls all the workers at once, and hangs up. Throws, naming each that does not welcome us.
std::vector<Welcome> call_all(const std::vector<WorkerAddress>& workers);

/// Throws `InputError` if the plan needs what such workers cannot do, and `EnvironmentError` if a
/// worker has no room for its block.
void expect_able(const Plan& plan, const std::vector<WorkerAddress>& workers,
                 const std::vector<Welcome>& welcomes);

}  // namespace interpol::remote
