#pragma once

#include "nodes/scenario/plan.h"
#include "protocol/wire/signing.h"

namespace interpol {

/// Whether the same node may have the seat again, and so needs what this life stores.
bool may_return(const Plan& plan, const Life& life);

/// Opens what a real node keeps its table in. A damaged file is dropped, with a note. On a full
/// disk the node goes on for some blocks, and then waits for room, or leaves if the run is
/// scripted.
std::unique_ptr<Storage> open_storage(const Plan& plan, const Life& life, const Path& path,
                                      const PublicKey& owner);

}  // namespace interpol
