// Each format goes to its own library, since libarchive passes over gzip's checksum, and over
// whatever follows a stream that it cannot make sense of.
#include "formats/io/compression.h"

#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <memory>

#include "support/bytes.h"

namespace interpol {
namespace {

using namespace std::string_view_literals;

constexpr size_t kPieceBytes = size_t{64} << 10;

// Decodes one stream. A file may have several, end to end.
class Decoder {
 public:
  struct Step {
    size_t taken = 0;
    size_t made = 0;
    bool has_ended = false;
  };

  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;
  virtual Step decode(std::string_view in, std::span<char> out) = 0;
};

[[noreturn]] void refuse_stream(std::string_view format, std::string_view cause) {
  refuse("cannot unpack it; it may be damaged or cut short: {}: {}", format, cause);
}

class GzipDecoder final : public Decoder {
 public:
  GzipDecoder() {
    constexpr int kWithGzipHeading = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kWithGzipHeading) != Z_OK) throw std::bad_alloc();
  }
  ~GzipDecoder() override { inflateEnd(&stream_); }

  Step decode(std::string_view in, std::span<char> out) override {
    stream_.next_in = const_cast<uint8_t*>(as_bytes(in).data());
    stream_.avail_in = static_cast<unsigned>(in.size());
    stream_.next_out = reinterpret_cast<uint8_t*>(out.data());
    stream_.avail_out = static_cast<unsigned>(out.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      refuse_stream("gzip", stream_.msg != nullptr ? stream_.msg : zError(status));
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out, status == Z_STREAM_END};
  }

 private:
  z_stream stream_{};
};

class Bzip2Decoder final : public Decoder {
 public:
  Bzip2Decoder() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  ~Bzip2Decoder() override { BZ2_bzDecompressEnd(&stream_); }

  Step decode(std::string_view in, std::span<char> out) override {
    stream_.next_in = const_cast<char*>(in.data());
    stream_.avail_in = static_cast<unsigned>(in.size());
    stream_.next_out = out.data();
    stream_.avail_out = static_cast<unsigned>(out.size());
    const int status = BZ2_bzDecompress(&stream_);
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status < BZ_OK) refuse_stream("bzip2", "a block or its checksum is wrong");
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out, status == BZ_STREAM_END};
  }

 private:
  bz_stream stream_{};
};

class XzDecoder final : public Decoder {
 public:
  XzDecoder() {
    // The dictionary of xz -9 takes 64 MiB.
    constexpr uint64_t kMostMemoryBytes = uint64_t{2} << 30;
    if (lzma_stream_decoder(&stream_, kMostMemoryBytes, LZMA_TELL_UNSUPPORTED_CHECK) != LZMA_OK)
      throw std::bad_alloc();
  }
  ~XzDecoder() override { lzma_end(&stream_); }

  Step decode(std::string_view in, std::span<char> out) override {
    stream_.next_in = as_bytes(in).data();
    stream_.avail_in = in.size();
    stream_.next_out = reinterpret_cast<uint8_t*>(out.data());
    stream_.avail_out = out.size();
    const lzma_ret status = lzma_code(&stream_, LZMA_RUN);
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status == LZMA_MEMLIMIT_ERROR) refuse("its xz dictionary is past the limit of 2 GiB");
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
      refuse_stream("xz", "a block or its checksum is wrong");
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out,
            status == LZMA_STREAM_END};
  }

 private:
  lzma_stream stream_{};
};

class ZstdDecoder final : public Decoder {
 public:
  ZstdDecoder() {
    constexpr int kLargestWindowBits = 31;
    if (stream_ == nullptr) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(stream_, ZSTD_d_windowLogMax, kLargestWindowBits);
  }
  ~ZstdDecoder() override { ZSTD_freeDStream(stream_); }

  Step decode(std::string_view in, std::span<char> out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t status = ZSTD_decompressStream(stream_, &to, &from);
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation) throw std::bad_alloc();
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
      refuse("its zstd window is past the limit of 2 GiB");
    if (ZSTD_isError(status) != 0) refuse_stream("zstd", ZSTD_getErrorName(status));
    return {from.pos, to.pos, status == 0};
  }

 private:
  ZSTD_DStream* stream_ = ZSTD_createDStream();
};

// It holds no data. pzstd puts one before each frame.
bool is_skippable_frame(std::string_view content) {
  // Text could start with the four letters, but not with the zero that ends a small length.
  return content.size() >= 8 && content[7] == 0 &&
         (load_unaligned<uint32_t>(as_bytes(content).data()) & ZSTD_MAGIC_SKIPPABLE_MASK) ==
             ZSTD_MAGIC_SKIPPABLE_START;
}

std::unique_ptr<Decoder> decoder_for(std::string_view content) {
  if (content.starts_with("\x1f\x8b\x08")) return std::make_unique<GzipDecoder>();
  if (content.starts_with("\xfd\x37zXZ\0"sv)) return std::make_unique<XzDecoder>();
  if (content.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame(content))
    return std::make_unique<ZstdDecoder>();
  // After its level comes the mark of a block, or that of the end.
  if (content.starts_with("BZh") && content.size() >= 10 &&
      (content.substr(4, 6) == "1AY&SY" || content.substr(4, 6) == "\x17rE8P\x90"))
    return std::make_unique<Bzip2Decoder>();
  return nullptr;
}

}  // namespace

bool is_compressed(std::string_view content) { return decoder_for(content) != nullptr; }

void decompress(std::string_view content, const Sink& sink) {
  std::string piece(kPieceBytes, '\0');
  for (const size_t whole = content.size(); !content.empty();) {
    const std::unique_ptr<Decoder> decoder = decoder_for(content);
    if (!decoder)
      refuse("it may be damaged or cut short: what follows byte {} is not compressed data",
             whole - content.size());
    for (Decoder::Step step; !step.has_ended; content.remove_prefix(step.taken)) {
      step = decoder->decode(content.substr(0, kPieceBytes), piece);
      if (step.taken + step.made == 0 && !step.has_ended)
        refuse("it is cut short: the compressed data has no end");
      sink({piece.data(), step.made});
    }
    // Tapes and xz pad a stream with zeros.
    content.remove_prefix(std::min(content.find_first_not_of('\0'), content.size()));
  }
}

}  // namespace interpol
