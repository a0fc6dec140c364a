#pragma once

#include <functional>
#include <memory>

#include "support/bytes.h"

// A message crosses a link in frames: a version byte, a byte that marks the message's last frame, a
// 16-bit length, and that many bytes encrypted with ChaCha20-Poly1305, then their tag. The nonce is
// the frame's number, so a frame that is replayed, dropped or reordered does not decrypt.
namespace interpol {

constexpr uint8_t kWireVersion = 1;
constexpr size_t kFrameHeadingBytes = 4;
constexpr size_t kFrameOverheadBytes = kFrameHeadingBytes + 16;
constexpr size_t kFramePayloadBytes = size_t{32} << 10;

/// Used for one direction of one connection, and never again.
using FrameKey = std::array<uint8_t, 32>;

constexpr size_t wire_bytes(size_t message_bytes) {
  return message_bytes +
         kFrameOverheadBytes * std::max<size_t>(1, divide_up(message_bytes, kFramePayloadBytes));
}

class FrameWriter {
 public:
  explicit FrameWriter(const FrameKey& key) : key_(key) {}

  /// Appends one frame with the start of `rest`, which is what remains of a message. Returns how
  /// many bytes of it that was.
  size_t append_frame(ByteSpan rest, Bytes& out);

 private:
  FrameKey key_;
  uint64_t frames_ = 0;
};

class FrameReader {
 public:
  FrameReader(const FrameKey& key, size_t longest_message_bytes);

  /// Where to put bytes that arrive. Never empty.
  std::span<uint8_t> space() { return std::span(*buffer_).subspan(filled_); }

  /// Takes `count` bytes from `space` and delivers the messages that they complete. After false,
  /// the link must be closed.
  bool commit(size_t count, const std::function<void(Bytes)>& deliver);

 private:
  using Buffer = std::array<uint8_t, kFramePayloadBytes + kFrameOverheadBytes>;

  FrameKey key_;
  size_t longest_message_bytes_;
  uint64_t frames_ = 0;
  std::unique_ptr<Buffer> buffer_;
  size_t filled_ = 0;
  Bytes message_;
};

}  // namespace interpol
