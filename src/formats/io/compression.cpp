// Each format goes to its own library. libarchive would be one call, but it passes over gzip's
// checksum and over a damaged second stream, and it takes no long zstd window.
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
constexpr int kGzipWindowBits = MAX_WBITS + 16;
// The dictionary of xz -9 takes 64 MiB.
constexpr uint64_t kMostMemoryBytes = uint64_t{2} << 30;

// Decodes what it can of one stream, and shortens both spans by the bytes that it used. Returns
// true at the stream's end.
using Decoder = std::function<bool(ByteSpan& in, std::span<uint8_t>& out)>;

[[noreturn]] void refuse_stream(std::string_view cause) {
  refuse("cannot unpack it; it may be damaged or cut short: {}", cause);
}

// zlib, bzip2 and liblzma share one interface, and differ in the codes that they return.
struct Codes {
  int going_on;
  int no_progress;
  int ended;
  int no_memory;
};

template <class Stream>
Decoder decoder_of(const auto& start, auto decode, auto end, Codes codes) {
  const std::shared_ptr<Stream> stream(new Stream{}, [end](Stream* each) {
    end(each);
    delete each;
  });
  if (start(stream.get()) != 0) throw std::bad_alloc();
  return [=](ByteSpan& in, std::span<uint8_t>& out) {
    stream->next_in = reinterpret_cast<decltype(stream->next_in)>(const_cast<uint8_t*>(in.data()));
    stream->next_out = reinterpret_cast<decltype(stream->next_out)>(out.data());
    stream->avail_in = in.size();
    stream->avail_out = out.size();
    const int code = decode(stream.get());
    if (code == codes.no_memory) throw std::bad_alloc();
    if (code != codes.going_on && code != codes.no_progress && code != codes.ended)
      refuse_stream("a block or its checksum is wrong, or it needs over 2 GiB");
    in = in.last(stream->avail_in);
    out = out.last(stream->avail_out);
    return code == codes.ended;
  };
}

Decoder zstd_decoder() {
  constexpr int kLargestWindowBits = 31;
  const std::shared_ptr<ZSTD_DStream> stream(ZSTD_createDStream(), ZSTD_freeDStream);
  if (!stream) throw std::bad_alloc();
  ZSTD_DCtx_setParameter(stream.get(), ZSTD_d_windowLogMax, kLargestWindowBits);
  return [stream](ByteSpan& in, std::span<uint8_t>& out) {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t code = ZSTD_decompressStream(stream.get(), &to, &from);
    if (ZSTD_getErrorCode(code) == ZSTD_error_memory_allocation) throw std::bad_alloc();
    if (ZSTD_isError(code) != 0) refuse_stream(ZSTD_getErrorName(code));
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    return code == 0;
  };
}

// pzstd puts such a frame, which holds no data, before each real one. Text could start with its
// four letters, but not with the zero that ends a small length.
bool is_skippable_frame(std::string_view content) {
  return content.size() >= 8 && content[7] == 0 &&
         (load_unaligned<uint32_t>(as_bytes(content).data()) & ZSTD_MAGIC_SKIPPABLE_MASK) ==
             ZSTD_MAGIC_SKIPPABLE_START;
}

Decoder decoder_for(std::string_view content) {
  if (content.starts_with("\x1f\x8b\x08"))
    return decoder_of<z_stream>([](auto* z) { return inflateInit2(z, kGzipWindowBits); },
                                [](auto* z) { return inflate(z, Z_NO_FLUSH); }, inflateEnd,
                                {Z_OK, Z_BUF_ERROR, Z_STREAM_END, Z_MEM_ERROR});
  if (content.starts_with("\xfd\x37zXZ\0"sv))
    return decoder_of<lzma_stream>(
        [](auto* xz) {
          return lzma_stream_decoder(xz, kMostMemoryBytes, LZMA_TELL_UNSUPPORTED_CHECK);
        },
        [](auto* xz) { return lzma_code(xz, LZMA_RUN); }, lzma_end,
        {LZMA_OK, LZMA_BUF_ERROR, LZMA_STREAM_END, LZMA_MEM_ERROR});
  // After bzip2's level comes the mark of a block, or that of the end.
  if (content.starts_with("BZh") && content.size() >= 10 &&
      (content.substr(4, 6) == "1AY&SY" || content.substr(4, 6) == "\x17rE8P\x90"))
    return decoder_of<bz_stream>([](auto* bz) { return BZ2_bzDecompressInit(bz, 0, 0); },
                                 BZ2_bzDecompress, BZ2_bzDecompressEnd,
                                 {BZ_OK, BZ_OK, BZ_STREAM_END, BZ_MEM_ERROR});
  return content.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame(content) ? zstd_decoder()
                                                                                : nullptr;
}

}  // namespace

bool is_compressed(std::string_view content) { return decoder_for(content) != nullptr; }

void decompress(std::string_view content, const Sink& sink) {
  Bytes piece(kPieceBytes);
  for (const size_t whole = content.size(); !content.empty();) {
    const Decoder decode = decoder_for(content);
    if (!decode)
      refuse("it may be damaged or cut short: what follows byte {} is not compressed data",
             whole - content.size());
    for (bool has_ended = false; !has_ended;) {
      const ByteSpan given = as_bytes(content.substr(0, kPieceBytes));
      ByteSpan in = given;
      std::span<uint8_t> out = piece;
      has_ended = decode(in, out);
      if (!has_ended && in.size() == given.size() && out.size() == piece.size())
        refuse("it is cut short: the compressed data has no end");
      content.remove_prefix(given.size() - in.size());
      sink(as_text(piece).substr(0, piece.size() - out.size()));
    }
    // Tapes and xz pad a stream with zeros.
    content.remove_prefix(std::min(content.find_first_not_of('\0'), content.size()));
  }
}

}  // namespace interpol
