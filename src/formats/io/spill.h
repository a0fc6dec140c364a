#pragma once

#include "formats/io/files.h"

namespace interpol {

/// Bytes that are appended and then read from anywhere. The first few MiB stay in memory, and the
/// rest go to a temporary file that has no name.
class Spill {
 public:
  uint64_t size() const { return held_.size() + spilled_; }
  void append(ByteSpan bytes);
  void read(uint64_t offset, std::span<uint8_t> out) const;

 private:
  /// It has the first `spilled_` bytes, and `held_` has the rest.
  Descriptor file_;
  uint64_t spilled_ = 0;
  Bytes held_;
};

}  // namespace interpol
