#pragma once

#include <functional>
#include <utility>

#include "support/bytes.h"

// A message crosses a link as a frame: a 32-bit length and that many bytes, inside TLS.
namespace interpol {

constexpr size_t kLengthBytes = sizeof(uint32_t);
/// The most that one record of TLS carries.
constexpr size_t kRecordBytes = size_t{16} << 10;

/// What a message takes on a link, if it shares no record with another.
constexpr size_t wire_bytes(size_t message_bytes) {
  constexpr size_t kRecordOverheadBytes = 22;
  const size_t frame_bytes = kLengthBytes + message_bytes;
  return frame_bytes + kRecordOverheadBytes * divide_up(frame_bytes, kRecordBytes);
}

/// Cuts a link's bytes into messages. Its memory grows with the bytes that come, and not with the
/// length that a peer announces.
class FrameReader {
 public:
  explicit FrameReader(size_t longest_message_bytes) : longest_(longest_message_bytes) {}

  /// Delivers the messages that `bytes` complete. Returns false for one that is too long, and the
  /// link must then be closed.
  bool take(ByteSpan bytes, const std::function<void(Bytes)>& deliver) {
    const auto fill = [&](Bytes& part, size_t size) {
      const ByteSpan piece = bytes.first(std::min(bytes.size(), size - part.size()));
      part.insert(part.end(), piece.begin(), piece.end());
      bytes = bytes.subspan(piece.size());
      return part.size() == size;
    };
    while (fill(length_, kLengthBytes)) {
      const auto length = load_unaligned<uint32_t>(length_.data());
      if (length > longest_) return false;
      if (message_.empty()) message_.reserve(std::min<size_t>(length, kMostReserved));
      if (!fill(message_, length)) break;
      length_.clear();
      deliver(std::exchange(message_, {}));
    }
    return true;
  }

 private:
  /// Memory that is only reserved is not touched, and it saves copying a message as it grows.
  static constexpr size_t kMostReserved = size_t{2} << 20;

  size_t longest_;
  Bytes length_;
  Bytes message_;
};

}  // namespace interpol
