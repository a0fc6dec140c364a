#include "nodes/remote/slab_store.h"

#include "field/make_field.h"
#include "support/invariant.h"

namespace interpol::remote {

const Slab* SlabStore::hold(const Digest& name) {
  const auto found = entries_.find(name);
  if (found == entries_.end()) return nullptr;
  Entry& entry = found->second;
  if (entry.holders++ == 0) {
    idle_.erase(entry.place);
    held_bytes_ += entry.bytes;
  }
  return &entry.slab;
}

const Slab* SlabStore::hold(const Digest& name, ByteSpan packed) {
  if (const Slab* known = hold(name)) return known;
  const uint64_t bytes = packed.size() + kSlabOverheadBytes;
  if (bytes > free_bytes()) return nullptr;
  for (; all_bytes_ + bytes > most_bytes_; idle_.pop_front()) {
    invariant(!idle_.empty(), "what is not held can make room");
    all_bytes_ -= entries_.extract(idle_.front()).mapped().bytes;
  }
  if (!last_field_ || last_field_->info().name != field_of_slab(packed))
    last_field_ = make_field(field_of_slab(packed));
  const auto added =
      entries_.emplace(name, Entry{{last_field_, get_slab(packed, *last_field_)}, bytes, 1});
  held_bytes_ += bytes;
  all_bytes_ += bytes;
  return &added.first->second.slab;
}

void SlabStore::release(const Digest& name) {
  Entry& entry = entries_.find(name)->second;
  if (--entry.holders > 0) return;
  entry.place = idle_.insert(idle_.end(), name);
  held_bytes_ -= entry.bytes;
}

}  // namespace interpol::remote
