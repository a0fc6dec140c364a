#include "formats/stored/delegation_files.h"

#include <fcntl.h>
#include <sys/file.h>

#include "formats/stored/envelope.h"
#include "scheme/check.h"

namespace interpol {
namespace {

Key read_key(const Path& path) {
  return in_file(path, [&] { return decode_key(as_bytes(InputFile(path).read_all())); });
}

// The file is replaced when it is updated, so a lock counts only if the name still leads to it.
Descriptor lock(const Path& path) {
  while (true) {
    Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat locked {};
    struct stat named {};
    const bool can_tell = ::flock(file.get(), LOCK_EX) == 0 && ::fstat(file.get(), &locked) == 0 &&
                          ::stat(path.c_str(), &named) == 0;
    if (!can_tell || locked.st_ino == named.st_ino) return file;
  }
}

}  // namespace

void put_shape(ByteWriter& writer, const Shape& shape) {
  put_signature(writer, *shape.field, shape.form);
  writer.put(uint64_t{shape.rows});
}

Shape get_shape(ByteReader& reader) {
  auto [field, form] = get_signature(reader);
  Shape shape{std::move(field), std::move(form), reader.get<uint64_t>()};
  if (shape.rows == 0 || shape.rows > std::min(shape.form.size(), kMaxSide) ||
      shape.workload()->rows() != shape.rows) {
    refuse("{} cannot have {}", shape.form.describe(), counted(shape.rows, "row"));
  }
  return shape;
}

Bytes encode_key(const Key& key) {
  ByteWriter body;
  put_shape(body, key.shape);
  body.put(static_cast<uint8_t>(key.input_range))
      .put(key.budget)
      .put(key.rejections)
      .put(static_cast<uint32_t>(key.lambda.rows()));
  return seal(kKeyFile, body.put_raw(key.lambda.bytes()).put_raw(key.gamma.bytes()).bytes());
}

Key decode_key(ByteSpan bytes) {
  ByteReader body(unseal(kKeyFile, bytes));
  Key key{get_shape(body), get_range(body), body.get<uint64_t>(), body.get<uint64_t>(), {}, {}};
  const auto parities = body.get<uint32_t>();
  if (parities == 0 || parities > kMaxParities)
    refuse("a key has 1 to {} parities, not {}", kMaxParities, parities);
  key.lambda = get_elements(body, *key.shape.field, parities, key.shape.rows);
  key.gamma = get_elements(body, *key.shape.field, parities, key.shape.workload()->cols());
  body.expect_end();
  return key;
}

Bytes encode_answer(const Answer& answer) {
  ByteWriter body;
  put_shape(body, answer.shape);
  body.put(uint64_t{answer.inputs.rows()}).put_raw(answer.inputs.bytes()).put_raw(answer.w.bytes());
  return seal(kAnswerFile, body.bytes());
}

Answer decode_answer(ByteSpan bytes) {
  ByteReader body(unseal(kAnswerFile, bytes));
  Answer answer{get_shape(body), {}, {}};
  const auto count = body.get<uint64_t>();
  if (count == 0) refuse("it answers no input");
  answer.inputs = get_elements(body, *answer.shape.field, count, answer.shape.form.input_width());
  answer.w = get_elements(body, *answer.shape.field, count, answer.shape.rows);
  body.expect_end();
  return answer;
}

KeyFile::KeyFile(Path path) : path_(std::move(path)), key_(read_key(path_)) {
  in_file(path_, [&] { key_.expect_budget(); });
}

std::optional<Matrix> KeyFile::verify(const Answer& answer, Notes& notes) {
  const Descriptor held = lock(path_);
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path_, ignored)) key_ = read_key(path_);
  std::optional<Matrix> values = in_file(path_, [&] { return key_.verify(answer); });
  if (values) return values;
  try {
    write_file(path_, as_text(encode_key(key_)), key_file_options(true));
  } catch (const std::runtime_error& error) {
    notes.push_back(fmt::format("the rejection is not counted in the key: {}", error.what()));
  }
  return std::nullopt;
}

}  // namespace interpol
