#include "formats/stored/query.h"

#include <algorithm>

#include "formats/stored/delegation_files.h"
#include "formats/stored/envelope.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr uint32_t kQueryVersion = 3;
constexpr size_t kLongestHeadingBytes = 2048;
constexpr size_t kPayloadBytes = size_t{1} << 20;

ByteWriter start_message(std::string_view text) {
  ByteWriter writer;
  writer.put(kQueryVersion).put_sized(as_bytes(text));
  return writer;
}

// Reads a query's function or a reply's complaint.
std::string_view get_text(ByteReader& reader) {
  if (reader.get<uint32_t>() != kQueryVersion)
    refuse("this is not a query of version {}", kQueryVersion);
  return as_text(reader.get_sized());
}

// The rows of a message, if it has that shape and they are whole and in range.
std::optional<Matrix> rows_in(const Shape& shape, ByteSpan message, size_t width) try {
  ByteWriter wanted;
  put_shape(wanted, shape);
  ByteReader reader(message);
  get_text(reader);
  if (!std::ranges::equal(reader.get_raw(wanted.bytes().size()), wanted.bytes()))
    return std::nullopt;
  Matrix rows = get_elements(reader, *shape.field,
                             reader.remaining() / (width * shape.field->element_bytes()), width);
  reader.expect_end();
  return rows;
} catch (const InputError&) {
  return std::nullopt;
}

// Why a reply has no answer, or nothing if it is no reply at all.
std::string cause_in_reply(const Shape& shape, ByteSpan reply) try {
  ByteReader reader(reply);
  if (const std::string_view complaint = get_text(reader); !complaint.empty())
    return fmt::format("the server says: {}", complaint.substr(0, kLongestHeadingBytes));
  const Shape theirs = get_shape(reader);
  if (theirs == shape) return "";
  return fmt::format("the server has {}, but the key is for {}", theirs.describe(),
                     shape.describe());
} catch (const InputError&) {
  return "";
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

Bytes encode_query(const Shape& shape, ConstView inputs, std::string_view function) {
  ByteWriter writer = start_message(function);
  put_shape(writer, shape);
  return writer.put_raw(Matrix(inputs).bytes()).take();
}

std::string_view function_in_query(ByteSpan query) {
  ByteReader reader(query);
  return get_text(reader);
}

std::optional<Matrix> decode_query(const Shape& shape, ByteSpan query) {
  std::optional<Matrix> inputs = rows_in(shape, query, shape.form.input_width());
  return inputs && inputs->rows() > 0 && inputs->rows() <= most_query_inputs(shape)
             ? std::move(inputs)
             : std::nullopt;
}

Bytes encode_complaint(std::string_view text) { return start_message(text).take(); }

Bytes reply_to_query(const Function& function, const Shape& shape, ByteSpan query) try {
  if (!function_in_query(query).empty()) refuse("this server has one function, with no name");
  const std::optional<Matrix> inputs = decode_query(shape, query);
  return encode_reply(shape, inputs ? make_answer(function, shape, *inputs).w : Matrix());
} catch (const InputError& error) {
  return encode_complaint(error.what());
}

std::optional<Answer> decode_reply(const Shape& shape, ConstView inputs, ByteSpan reply) {
  std::optional<Matrix> w = rows_in(shape, reply, shape.rows);
  if (w && w->rows() == inputs.rows) return Answer{shape, Matrix(inputs), std::move(*w)};
  if (const std::string cause = cause_in_reply(shape, reply); !cause.empty())
    refuse("{}", one_line(cause));
  return std::nullopt;
}

}  // namespace interpol
