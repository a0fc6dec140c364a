#pragma once

#include "formats/stored/envelope.h"
#include "protocol/wire/signing.h"

namespace interpol {

/// A node's checkpoint on disk. It has the node's keys, so only its owner can read it. It is
/// replaced whole, so a kill at any moment leaves the old one or the new.
class CheckpointFile {
 public:
  /// `owner` keeps a newcomer from using what it finds in its seat.
  CheckpointFile(Path path, const PublicKey& owner) : path_(std::move(path)), owner_(owner) {}

  void write(Bytes checkpoint) const {
    checkpoint.insert(checkpoint.end(), owner_.begin(), owner_.end());
    write_file(path_, as_text(seal(kCheckpointFile, checkpoint)),
               {.replace = true, .owner_only = true});
  }

  /// Empty if there is none, or it is another's. Throws `InputError` if it is damaged.
  Bytes read() const {
    if (!is_present(path_)) return {};
    return in_file(path_, [&] {
      const std::string content = InputFile(path_).read_all(UINT64_MAX);
      const ByteSpan body = unseal(kCheckpointFile, as_bytes(content));
      const bool is_ours =
          body.size() > owner_.size() && std::ranges::equal(body.last(owner_.size()), owner_);
      return is_ours ? Bytes(body.begin(), body.end() - std::ssize(owner_)) : Bytes();
    });
  }

  void remove() const {
    std::error_code ignored;
    std::filesystem::remove(path_, ignored);
  }

 private:
  Path path_;
  PublicKey owner_;
};

}  // namespace interpol
