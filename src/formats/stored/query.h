#pragma once

#include "delegation/delegation.h"

// A query is a heading (a version and a shape) and then inputs. A reply is the server's own heading
// and then, if the two are equal and the inputs in range, w for each input.
namespace interpol {

size_t most_query_inputs(const Shape& shape);
size_t longest_query_bytes(const Shape& shape);
size_t longest_reply_bytes(const Shape& shape);

Bytes encode_query(const Shape& shape, ConstView inputs);
/// Empty unless `query` is one for this shape. Then the reply is one with no rows.
std::optional<Matrix> decode_query(const Shape& shape, ByteSpan query);
Bytes encode_reply(const Shape& shape, ConstView w);

/// Takes any bytes.
Bytes reply_to_query(const Function& function, const Shape& shape, ByteSpan query);
/// Empty if it is no reply to this query. Throws `InputError` if the server has another shape.
std::optional<Answer> decode_reply(const Shape& shape, ConstView inputs, ByteSpan reply);

}  // namespace interpol
