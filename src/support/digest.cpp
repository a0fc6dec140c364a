#include "support/digest.h"

#include <sodium.h>

namespace interpol {

void start_sodium() {
  static const int status = sodium_init();
  if (status < 0) fail("libsodium could not start");
}

Hasher::Hasher(std::string_view purpose) {
  start_sodium();
  crypto_generichash_init(&state_, nullptr, 0, sizeof(Digest));
  add(ByteWriter().put_sized(as_bytes(purpose)).bytes());
}

Hasher& Hasher::add(ByteSpan bytes) {
  crypto_generichash_update(&state_, bytes.data(), bytes.size());
  return *this;
}

Digest Hasher::finish() {
  Digest digest;
  crypto_generichash_final(&state_, digest.data(), digest.size());
  return digest;
}

std::string to_hex(ByteSpan bytes) {
  std::string text(2 * bytes.size() + 1, '\0');
  sodium_bin2hex(text.data(), text.size(), bytes.data(), bytes.size());
  text.pop_back();
  return text;
}

std::optional<Bytes> from_hex(std::string_view text) {
  Bytes bytes(text.size() / 2);
  if (text.empty()) return bytes;
  if (text.size() % 2 != 0 || sodium_hex2bin(bytes.data(), bytes.size(), text.data(), text.size(),
                                             nullptr, nullptr, nullptr) != 0) {
    return std::nullopt;
  }
  return bytes;
}

}  // namespace interpol
