#pragma once

#include <cstddef>
#include <cstdint>

namespace interpol {

/// Little-endian integers of one size, anywhere in memory.
struct IntegerTable {
  const uint8_t* data = nullptr;
  size_t rows = 0;
  size_t cols = 0;
  size_t bytes = 0;
  bool is_signed = false;
  ptrdiff_t row_step = 0;
  ptrdiff_t col_step = 0;
};

}  // namespace interpol
