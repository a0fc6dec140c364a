#pragma once

#include "nodes/remote/slab_store.h"

namespace interpol::remote {

/// What a worker does for one user. It holds that user's slabs for as long as it lives.
class Tenancy {
 public:
  Tenancy(SlabStore& store, size_t threads);
  Tenancy(const Tenancy&) = delete;
  Tenancy& operator=(const Tenancy&) = delete;
  ~Tenancy();

  /// Throws `InputError` for a request that no front would make.
  Bytes answer(ByteSpan request);

 private:
  Reply keep(const Digest& name, const Slab* slab, Reply otherwise);
  Matrix multiply(ByteReader request) const;

  SlabStore& store_;
  const size_t threads_;
  const double first_cpu_seconds_;
  uint64_t peak_rss_bytes_ = 0;
  std::map<Digest, const Slab*> slabs_;
  /// That of all the slabs, or null before the first.
  FieldPtr field_;
};

}  // namespace interpol::remote
