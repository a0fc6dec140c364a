#pragma once

#include "delegation/delegation.h"
#include "formats/io/files.h"
#include "support/text.h"

namespace interpol {

/// The size past which an answer is refused.
constexpr size_t kMaxAnswerBytes = size_t{1} << 30;

void put_shape(ByteWriter& writer, const Shape& shape);
Shape get_shape(ByteReader& reader);

/// The decoders throw `InputError` for anything but what the encoders make.
Bytes encode_key(const Key& key);
Key decode_key(ByteSpan bytes);
Bytes encode_answer(const Answer& answer);
Answer decode_answer(ByteSpan bytes);

constexpr WriteOptions key_file_options(bool replace) { return {replace, true, true}; }

/// A key on disk, which several processes may be using.
class KeyFile {
 public:
  explicit KeyFile(Path path);

  const Key& key() const { return key_; }

  /// As `Key::verify`, with the file's count of rejections. A rejection is stored before it is
  /// returned; if it cannot be, this throws `EnvironmentError` for a small budget, and otherwise
  /// `notes` says so.
  std::optional<Matrix> verify(const Answer& answer, Notes& notes);

 private:
  Path path_;
  Key key_;
};

}  // namespace interpol
