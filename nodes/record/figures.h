#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

/// Whether times that a real cluster measured are of any use.
enum class Timing : uint8_t { kUndisturbed, kDisturbed };

/// How the name of a node's busy time ends, since the simulator's is not measured but modelled.
inline std::string seconds_suffix(const Facts& facts) {
  return facts.engine == Engine::kCluster ? "_cpu_seconds" : "_virtual_seconds";
}

/// Works out a run's figures, under the names that a sweep's columns have. The result, the summary,
/// the page, `explain` and the sweep all show these, and work out none themselves. A figure that
/// was not measured is absent.
Json figures_of(const Run& run, const Judgement& judgement, Timing timing = Timing::kUndisturbed);

}  // namespace interpol
