#pragma once

#include "delegation/delegation.h"

// A query is a version, the name of a function, a shape, and then inputs. The name is empty for a
// server's only function. A reply has the same form, with the server's own shape and w for each
// input. In place of the name it may have a complaint, and then nothing more.
namespace interpol {

size_t most_query_inputs(const Shape& shape);
size_t longest_query_bytes(const Shape& shape);
size_t longest_reply_bytes(const Shape& shape);

constexpr size_t kLongestFunctionNameBytes = 512;

Bytes encode_query(const Shape& shape, ConstView inputs, std::string_view function = "");
/// The function that `query` names. Throws `InputError` if it is no query of this version.
std::string_view function_in_query(ByteSpan query);
/// Empty unless `query` is one for this shape. Then the reply is one with no rows.
std::optional<Matrix> decode_query(const Shape& shape, ByteSpan query);
inline Bytes encode_reply(const Shape& shape, ConstView w) { return encode_query(shape, w); }
Bytes encode_complaint(std::string_view text);

/// Takes any bytes.
Bytes reply_to_query(const Function& function, const Shape& shape, ByteSpan query);
/// Empty if it is no reply to this query. Throws `InputError` if the server has another shape, or
/// complains.
std::optional<Answer> decode_reply(const Shape& shape, ConstView inputs, ByteSpan reply);

}  // namespace interpol
