#pragma once

#include "protocol/serving/supplier.h"

namespace interpol {

/// A worker's rows, if another machine holds and multiplies them. Nothing that comes from that
/// machine is trusted: it goes into the worker's shares, which verifiers check.
class RemoteRows {
 public:
  virtual ~RemoteRows() = default;

  /// Asks for the products of `served.z`, and returns false until they have come. It then fills in
  /// the block, and those of the `covered` rows that the machine has been sent so far.
  virtual bool serve(size_t matrix, const RowList& covered, Served& served) = 0;
  virtual void measure(Work& work) const = 0;
};

}  // namespace interpol
