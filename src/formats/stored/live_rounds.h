#pragma once

#include "formats/io/files.h"

// A live ledger records its first rounds, so that a referee can check them and a scenario can
// replay them. The file is an envelope with no body, and then each round's announcement, with its
// 32-bit length in front and its digest behind. The rounds end at one that is cut short.
namespace interpol {

constexpr uint64_t kMostLiveRoundsBytes = uint64_t{64} << 20;

/// Throws `InputError` for another kind of file, or a damaged one.
std::vector<Bytes> read_live_rounds(const Path& path);

class LiveRoundsWriter {
 public:
  /// Goes on after the rounds that the file has, if it exists.
  explicit LiveRoundsWriter(Path path);

  /// Records the round with that index in the file, if it is the next one and the file has room.
  void add(size_t index, ByteSpan announcement);

 private:
  Path path_;
  Descriptor file_;
  size_t count_ = 0;
  uint64_t size_;
};

}  // namespace interpol
