#pragma once

#include "formats/io/files.h"
#include "ledger/chain.h"

// What a node process reads of a ledger while it runs. These files last for one run.
namespace interpol {

void write_chain(const Chain& chain, OutputFile& file);
/// Blocks and opening rows are read from the file as they are needed.
Chain open_chain(const Path& path);

}  // namespace interpol
