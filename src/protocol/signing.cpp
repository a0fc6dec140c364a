#include "protocol/signing.h"

#include <sodium.h>

namespace interpol {

Identity::Identity(RandomSource& random) {
  Seed seed{};
  random.fill(seed);
  *this = Identity(seed);
  sodium_memzero(seed.data(), seed.size());
}

Identity::Identity(const Seed& seed) {
  start_sodium();
  crypto_sign_seed_keypair(public_key_.data(), secret_key_.data(), seed.data());
}

Identity::~Identity() { sodium_memzero(secret_key_.data(), secret_key_.size()); }

Signature Identity::sign(const Digest& digest) const {
  Signature signature{};
  crypto_sign_detached(signature.data(), nullptr, digest.data(), digest.size(), secret_key_.data());
  return signature;
}

bool Roster::knows(NodeId node) const {
  if (keys_.contains(node)) return true;
  const std::optional<PublicKey> key = find_key_(node);
  if (key) keys_.emplace(node, *key);
  return key.has_value();
}

bool Roster::verify(NodeId signer, const Digest& digest, const Signature& signature) const {
  if (!knows(signer)) return false;
  if (answers_.size() > 2 * keys_.size()) answers_.clear();
  const auto [answer, is_new] = answers_.try_emplace({signer, digest, signature});
  if (is_new) {
    answer->second = crypto_sign_verify_detached(signature.data(), digest.data(), digest.size(),
                                                 keys_[signer].data()) == 0;
  }
  return answer->second;
}

}  // namespace interpol
