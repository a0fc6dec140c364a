#pragma once

#include "workload/store.h"

namespace interpol {

/// A full node, as a Δ with no rows. It decides each block as its round finishes.
class Replica : public Delta {
 public:
  Replica() : Delta(Extent()) {}

  void read_row(size_t /*row*/, View out) final { set_zero(out); }
  Matrix expand(const Field& field, Round /*round*/) const final { return field.zeros(1, 1); }
};

}  // namespace interpol
