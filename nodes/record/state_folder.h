#pragma once

#include "formats/io/files.h"

namespace interpol {

/// What a live ledger needs in order to go on after it has stopped. Only its owner can enter it.
inline Path state_folder(const Path& run_folder) { return run_folder / "state"; }

inline Path live_rounds_path(const Path& run_folder) { return run_folder / "live.rounds"; }

}  // namespace interpol
