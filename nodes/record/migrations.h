#pragma once

#include "formats/text/json.h"
#include "nodes/record/run.h"

// All that is known of the earlier formats of a run folder.
namespace interpol {

/// Version 1 has every output as text in the log itself. Version 2 keeps elements in binary.
constexpr int kLogFormat = 2;

/// Brings a line of a log from `format` to `kLogFormat`. Throws as `parse_event` does.
void upgrade_log_line(int format, Json& line);
/// Fills in the keys that a stored run.json may lack.
void upgrade_facts(Json& facts);

/// Nodes of release 0.1 said "valid" or "invalid" where today's referee says that it is presumed.
/// For such nodes, this takes that word off the referee's decisions.
void forget_presumptions(Run& run);

}  // namespace interpol
