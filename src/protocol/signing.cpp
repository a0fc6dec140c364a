#include "protocol/signing.h"

#include <sodium.h>

namespace interpol {

Identity::Identity(RandomSource& random) {
  start_sodium();
  std::array<uint8_t, crypto_sign_SEEDBYTES> seed{};
  random.fill(seed);
  crypto_sign_seed_keypair(public_key_.data(), secret_key_.data(), seed.data());
  sodium_memzero(seed.data(), seed.size());
}

Identity::~Identity() { sodium_memzero(secret_key_.data(), secret_key_.size()); }

Signature Identity::sign(const Digest& digest) const {
  Signature signature{};
  crypto_sign_detached(signature.data(), nullptr, digest.data(), digest.size(), secret_key_.data());
  return signature;
}

bool Roster::verify(NodeId signer, const Digest& digest, const Signature& signature) const {
  if (answers_.size() > 2 * keys_.size()) answers_.clear();
  const auto [answer, is_new] = answers_.try_emplace({signer, digest, signature});
  if (is_new) {
    answer->second = crypto_sign_verify_detached(signature.data(), digest.data(), digest.size(),
                                                 keys_[signer].data()) == 0;
  }
  return answer->second;
}

}  // namespace interpol
