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

// A standing cluster also takes a query after version 2 and a function's name, which is empty for
// its only one. It then keeps the connection open. It may reply with version 2 and a complaint.

constexpr size_t kLongestFunctionNameBytes = 512;

struct NamedQuery {
  std::string_view function;
  ByteSpan query;
};

Bytes encode_named(const NamedQuery& named);
/// Empty for a query with no name.
std::optional<NamedQuery> decode_named(ByteSpan message);
inline Bytes encode_complaint(std::string_view text) { return encode_named({text, {}}); }

/// Takes any bytes.
Bytes reply_to_query(const Function& function, const Shape& shape, ByteSpan query);
/// Empty if it is no reply to this query. Throws `InputError` if the server has another shape, or
/// complains.
std::optional<Answer> decode_reply(const Shape& shape, ConstView inputs, ByteSpan reply);

}  // namespace interpol
