#pragma once

#include <list>
#include <map>

#include "nodes/remote/wire.h"

namespace interpol::remote {

struct Slab {
  FieldPtr field;
  RowBlock rows;
};

/// A worker's slabs, within its limit on memory. A slab that no user holds stays until its room is
/// needed, so that a later user need not send it again.
class SlabStore {
 public:
  explicit SlabStore(uint64_t most_bytes) : most_bytes_(most_bytes) {}

  uint64_t most_bytes() const { return most_bytes_; }
  uint64_t free_bytes() const { return most_bytes_ - held_bytes_; }

  /// Returns null if there is no such slab. Otherwise the slab stays until it is released.
  const Slab* hold(const Digest& name);
  /// The same for a slab that may be new. Returns null if it does not fit. Throws `InputError` if
  /// it is malformed.
  const Slab* hold(const Digest& name, ByteSpan packed);
  /// Once for each time that the slab was held.
  void release(const Digest& name);

 private:
  struct Entry {
    Slab slab;
    uint64_t bytes = 0;
    size_t holders = 0;
    /// Its place in `idle_`, while it has no holder.
    std::list<Digest>::iterator place = {};
  };

  const uint64_t most_bytes_;
  std::map<Digest, Entry> entries_;
  /// The longest unused come first.
  std::list<Digest> idle_;
  /// Of the entries that have a holder, and of all. Neither passes `most_bytes_`.
  uint64_t held_bytes_ = 0;
  uint64_t all_bytes_ = 0;
  /// Making a field tests its prime, so a user's slabs share one.
  FieldPtr last_field_;
};

}  // namespace interpol::remote
