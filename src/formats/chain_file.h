#pragma once

#include "formats/files.h"
#include "ledger/archive.h"
#include "ledger/chain.h"

// What a node process reads of a ledger while it runs. These files last for one run.
namespace interpol {

void write_chain(const Chain& chain, OutputFile& file);
/// Blocks and opening rows are read from the file as they are needed.
Chain open_chain(const Path& path);

/// An archive in a nameless file in `folder`, which goes when the process does.
std::unique_ptr<Archive> make_disk_archive(const Path& folder);

}  // namespace interpol
