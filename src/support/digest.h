#pragma once

#include <sodium/crypto_generichash.h>

#include <array>
#include <optional>
#include <string>

#include "support/bytes.h"

namespace interpol {

using Digest = std::array<uint8_t, 32>;

/// Call before any use of libsodium. Cheap, and safe from any thread.
void start_sodium();

/// BLAKE2b-256. Digests made for different purposes never coincide.
class Hasher {
 public:
  explicit Hasher(std::string_view purpose);
  Hasher& add(ByteSpan bytes);
  Digest finish();

 private:
  crypto_generichash_state state_{};
};

std::string to_hex(ByteSpan bytes);

/// Empty unless `text` is an even number of hex digits and nothing else.
std::optional<Bytes> from_hex(std::string_view text);

}  // namespace interpol
