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

/// Whether the nodes of a run that names other data may only have read a ledger's files as release
/// 0.1 did. No referee of today can then check them.
bool may_have_read_otherwise(const Plan& plan, const Path& run_folder);

/// Nodes of release 0.1 said "valid" or "invalid" where today's referee says that it is presumed.
/// For such nodes, this takes that word off the referee's decisions.
void forget_presumptions(Run& run);

}  // namespace interpol
