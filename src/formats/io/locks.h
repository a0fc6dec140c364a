#pragma once

#include "formats/io/files.h"

namespace interpol {

// Locks on single bytes of a file. They work over NFS, and end when the descriptor is closed.

/// False only if someone else holds it. The file must be open for writing.
bool lock_byte(const Descriptor& file, uint64_t offset);
void unlock_byte(const Descriptor& file, uint64_t offset);
bool is_byte_locked(const Descriptor& file, uint64_t offset);

}  // namespace interpol
