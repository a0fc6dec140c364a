#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

/// What happened in a run, why each node was evicted or suspected, and whom slow rounds waited for.
/// A round or a node narrows it.
std::string tell_run(const Run& run, const Judgement& judgement, std::optional<Round> round,
                     std::optional<NodeId> node);

/// One round as one node saw it, with all its numbers, if the run was simulated and is small.
/// Otherwise a line that says why not. By default it is the first round in which an honest node
/// caught a lie.
std::string work_round(const Run& run, const Judgement& judgement, std::optional<Round> round,
                       std::optional<NodeId> node);

}  // namespace interpol
