#pragma once

#include <chrono>

#include "formats/io/files.h"

namespace interpol {

enum class LockKind : uint8_t { kShared, kExclusive };
enum class Locking : uint8_t { kLocked, kHeldByAnother, kImpossible };

/// Locks a whole file until the descriptor is closed, waiting at most `patience` for its turn.
Locking lock_within(const Descriptor& file, LockKind kind, std::chrono::milliseconds patience);

// Locks on single bytes of a file. They work over NFS, and end when the descriptor is closed.

/// False only if someone else holds it. The file must be open for writing.
bool lock_byte(const Descriptor& file, uint64_t offset);
void unlock_byte(const Descriptor& file, uint64_t offset);
bool is_byte_locked(const Descriptor& file, uint64_t offset);

}  // namespace interpol
