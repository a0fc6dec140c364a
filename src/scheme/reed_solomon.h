#pragma once

#include <optional>

#include "field/field.h"
#include "scheme/node_id.h"

// The code is systematic: block j is the value, at the element stored as j, of the polynomial of
// degree below K whose values at 0 … K − 1 are the data blocks. The field needs n elements.
namespace interpol {

/// The matrix that takes the K blocks of `known` to the blocks of `wanted`.
Matrix interpolation_matrix(const Field& field, const NodeList& known, const NodeList& wanted);

/// The K data blocks, one a row, from K right blocks. Row i of `blocks` is that of `senders[i]`.
Matrix decode_erasures(const Field& field, const NodeList& senders, ConstView blocks);

/// The same from m ≥ K blocks of which at most ⌊(m − K)/2⌋ are wrong, by Berlekamp and Welch's
/// method. With more wrong blocks the result is empty or wrong.
std::optional<Matrix> decode_errors(const Field& field, size_t data_blocks, const NodeList& senders,
                                    ConstView blocks);

}  // namespace interpol
