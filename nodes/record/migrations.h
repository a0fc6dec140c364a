#pragma once

#include "formats/text/json.h"
#include "nodes/record/run.h"

// All that is known of the earlier formats of a run folder.
namespace interpol {

/// Version 1 has every output as text in the log itself. Version 2 keeps elements in binary.
constexpr int kLogFormat = 2;
/// Of run.json. Version 1 does not say that nodes left the state root unchecked, as they always
/// did.
constexpr int kFactsFormat = 2;

/// Brings a line of a log from `format` to `kLogFormat`. Throws as `parse_event` does.
void upgrade_log_line(int format, Json& line);
/// Fills in the keys that a stored run.json may lack.
void upgrade_facts(Json& facts);

/// Nodes of release 0.1 checked no state root. This says so among the facts of a run of blocks.
void note_unchecked_roots(Json& facts);

/// Whether the nodes of a run that names other data may only have read a ledger's files as release
/// 0.1 did. No referee of today can then check them.
bool may_have_read_otherwise(const Plan& plan, const Path& run_folder);

}  // namespace interpol
