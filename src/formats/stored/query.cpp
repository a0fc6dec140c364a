#include "formats/stored/query.h"

#include <algorithm>

#include "formats/stored/delegation_files.h"
#include "formats/stored/envelope.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr uint32_t kQueryVersion = 1;
constexpr uint32_t kNamedVersion = 2;
constexpr size_t kLongestHeadingBytes = 2048;
constexpr size_t kPayloadBytes = size_t{1} << 20;

Bytes heading_of(const Shape& shape) {
  ByteWriter writer;
  put_shape(writer.put(kQueryVersion), shape);
  return writer.take();
}

// The rows that follow the heading, if it is the right one and they are whole and in range.
std::optional<Matrix> rows_after_heading(const Shape& shape, ByteSpan message, size_t width) try {
  const Bytes heading = heading_of(shape);
  ByteReader reader(message);
  if (!std::ranges::equal(reader.get_raw(heading.size()), heading)) return std::nullopt;
  Matrix rows = get_elements(reader, *shape.field,
                             reader.remaining() / (width * shape.field->element_bytes()), width);
  reader.expect_end();
  return rows;
} catch (const InputError&) {
  return std::nullopt;
}

std::optional<Shape> shape_in_heading(ByteSpan message) try {
  ByteReader reader(message);
  return reader.get<uint32_t>() == kQueryVersion ? std::optional(get_shape(reader)) : std::nullopt;
} catch (const InputError&) {
  return std::nullopt;
}

}  // namespace

size_t most_query_inputs(const Shape& shape) {
  return std::max<size_t>(1, kPayloadBytes / shape.field->element_bytes() /
                                 std::max(shape.rows, shape.form.input_width()));
}

size_t longest_query_bytes(const Shape& shape) {
  // A query for another shape must fit too, to be told so.
  return kLongestHeadingBytes +
         std::max(kPayloadBytes, shape.form.input_width() * shape.field->element_bytes());
}

size_t longest_reply_bytes(const Shape& shape) {
  return kLongestHeadingBytes +
         most_query_inputs(shape) * shape.rows * shape.field->element_bytes();
}

Bytes encode_query(const Shape& shape, ConstView inputs) {
  return ByteWriter().put_raw(heading_of(shape)).put_raw(Matrix(inputs).bytes()).take();
}

std::optional<Matrix> decode_query(const Shape& shape, ByteSpan query) {
  std::optional<Matrix> inputs = rows_after_heading(shape, query, shape.form.input_width());
  return inputs && inputs->rows() > 0 && inputs->rows() <= most_query_inputs(shape)
             ? std::move(inputs)
             : std::nullopt;
}

Bytes encode_reply(const Shape& shape, ConstView w) { return encode_query(shape, w); }

Bytes encode_named(const NamedQuery& named) {
  return ByteWriter()
      .put(kNamedVersion)
      .put_sized(as_bytes(named.function))
      .put_raw(named.query)
      .take();
}

std::optional<NamedQuery> decode_named(ByteSpan message) try {
  ByteReader reader(message);
  if (reader.get<uint32_t>() != kNamedVersion) return std::nullopt;
  return NamedQuery{as_text(reader.get_sized()), reader.get_raw(reader.remaining())};
} catch (const InputError&) {
  return std::nullopt;
}

Bytes reply_to_query(const Function& function, const Shape& shape, ByteSpan query) {
  const std::optional<Matrix> inputs = decode_query(shape, query);
  return encode_reply(shape, inputs ? make_answer(function, shape, *inputs).w : Matrix());
}

std::optional<Answer> decode_reply(const Shape& shape, ConstView inputs, ByteSpan reply) {
  std::optional<Matrix> w = rows_after_heading(shape, reply, shape.rows);
  if (w && w->rows() == inputs.rows) return Answer{shape, Matrix(inputs), std::move(*w)};
  if (const std::optional<NamedQuery> complaint = decode_named(reply))
    refuse("the server says: {}", readable(complaint->function.substr(0, kLongestHeadingBytes)));
  const std::optional<Shape> theirs = shape_in_heading(reply);
  if (theirs && theirs != shape)
    refuse("the server has {}, but the key is for {}", theirs->describe(), shape.describe());
  return std::nullopt;
}

}  // namespace interpol
