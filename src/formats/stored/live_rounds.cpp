#include "formats/stored/live_rounds.h"

#include <fcntl.h>
#include <unistd.h>

#include "formats/stored/envelope.h"
#include "support/digest.h"

namespace interpol {
namespace {

constexpr size_t kRoundFrameBytes = sizeof(uint32_t) + sizeof(Digest);

Digest digest_of_round(ByteSpan announcement) {
  return Hasher("live round").add(announcement).finish();
}

}  // namespace

std::vector<Bytes> read_live_rounds(const Path& path) {
  return in_file(path, [&] {
    const std::string content = InputFile(path).read_all(kMostLiveRoundsBytes);
    const ByteSpan all = as_bytes(content);
    const ByteSpan heading =
        all.first(std::min(all.size(), kEnvelopeHeadingBytes + sizeof(Digest)));
    unseal(kLiveRoundsFile, heading);
    std::vector<Bytes> rounds;
    for (ByteReader rest(all.subspan(heading.size())); rest.remaining() >= kRoundFrameBytes;) {
      const auto length = rest.get<uint32_t>();
      // A power cut can leave zeros where the last rounds were to be.
      if (length == 0 || rest.remaining() < length + sizeof(Digest)) break;
      const ByteSpan announcement = rest.get_raw(length);
      if (rest.get<Digest>() == digest_of_round(announcement)) {
        rounds.push_back(owned(announcement));
      } else if (rest.remaining() > 0) {
        refuse("its round {} is damaged", rounds.size());
      }
    }
    return rounds;
  });
}

LiveRoundsWriter::LiveRoundsWriter(Path path)
    : path_(std::move(path)), size_(kEnvelopeHeadingBytes + sizeof(Digest)) {
  if (!is_present(path_)) write_file(path_, as_text(seal(kLiveRoundsFile, {})), {.durable = true});
  for (const Bytes& round : read_live_rounds(path_)) {
    ++count_;
    size_ += round.size() + kRoundFrameBytes;
  }
  file_ = Descriptor(::open(path_.c_str(), O_WRONLY | O_CLOEXEC));
  if (::ftruncate(file_.get(), static_cast<off_t>(size_)) != 0)
    fail("cannot write {}: {}", path_.string(), last_system_error());
}

void LiveRoundsWriter::add(size_t index, ByteSpan announcement) {
  if (index != count_ || size_ + announcement.size() + kRoundFrameBytes > kMostLiveRoundsBytes)
    return;
  const Bytes frame =
      ByteWriter().put_sized(announcement).put(digest_of_round(announcement)).take();
  write_all_at(file_, size_, frame, path_);
  size_ += frame.size();
  ++count_;
}

}  // namespace interpol
