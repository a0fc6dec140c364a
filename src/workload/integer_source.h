#pragma once

#include <cstddef>
#include "field/elements.h"
#include "workload/source.h"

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

/// Their residues, row after row. It reads `table` for as long as it lives, and throws `InputError`
/// as `ElementParser` does.
SourcePtr make_integer_source(FieldPtr field, const IntegerTable& table,
                              ElementParser::Range range = ElementParser::Range::kReduce);

}  // namespace interpol
