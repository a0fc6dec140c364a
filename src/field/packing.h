#pragma once

#include <optional>

#include "field/field.h"

// Elements as they travel when they may all be small integers, as a model's activations are. The
// first byte says how many bytes each takes: 2 or 4 for a signed integer, and 0 for a whole
// element.
namespace interpol {

/// `elements` must have no gaps between its rows.
void pack_elements(const Field& field, ConstView elements, ByteWriter& writer);

/// How many rows of `width` elements the bytes have. Returns 0 unless the rows are whole, and all
/// their elements are in the field.
size_t count_packed_rows(const Field& field, ByteSpan packed, size_t width);
/// For bytes that have some.
Matrix unpack_elements(const Field& field, ByteSpan packed, size_t width);

}  // namespace interpol
