#pragma once

#include "formats/io/files.h"
#include "ledger/archive.h"

namespace interpol {

/// An archive in a nameless file in `folder`, which goes when the process does.
std::unique_ptr<Archive> make_disk_archive(const Path& folder);

}  // namespace interpol
