#include "protocol/wire/signing.h"

#include <sodium.h>

#include <algorithm>

namespace interpol {
namespace {

Signature modelled_signature(const PublicKey& key, const Digest& digest) {
  Signature signature{};
  std::ranges::copy(digest, std::ranges::copy(key, signature.begin()).out);
  return signature;
}

}  // namespace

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

Identity Identity::modelled(NodeId node, Generation generation) {
  Identity identity;
  identity.is_modelled_ = true;
  store_unaligned(node, identity.public_key_.data());
  store_unaligned(generation, &identity.public_key_[sizeof node]);
  return identity;
}

Identity::~Identity() { sodium_memzero(secret_key_.data(), secret_key_.size()); }

Signature Identity::sign(const Digest& digest) const {
  if (is_modelled_) return modelled_signature(public_key_, digest);
  Signature signature{};
  crypto_sign_detached(signature.data(), nullptr, digest.data(), digest.size(), secret_key_.data());
  return signature;
}

Roster Roster::modelled() {
  Roster roster(Digest(), [](NodeId node) { return Identity::modelled(node).public_key(); });
  roster.is_modelled_ = true;
  return roster;
}

bool Roster::knows(NodeId node) const {
  if (keys_.contains(node)) return true;
  const std::optional<PublicKey> key = find_key_(node);
  if (key) keys_.emplace(node, *key);
  return key.has_value();
}

void Roster::admit(NodeId seat, Generation generation, const PublicKey& key) {
  if (generation <= this->generation(seat)) return;
  generations_[seat] = generation;
  keys_[seat] = key;
  answers_.clear();
}

Generation Roster::generation(NodeId seat) const {
  const auto found = generations_.find(seat);
  return found == generations_.end() ? 0 : found->second;
}

bool Roster::verify(NodeId signer, const Digest& digest, const Signature& signature) const {
  if (!knows(signer)) return false;
  if (is_modelled_) return signature == modelled_signature(keys_[signer], digest);
  if (answers_.size() > 2 * keys_.size()) answers_.clear();
  const auto [answer, is_new] = answers_.try_emplace({signer, digest, signature});
  if (is_new) {
    answer->second = crypto_sign_verify_detached(signature.data(), digest.data(), digest.size(),
                                                 keys_[signer].data()) == 0;
  }
  return answer->second;
}

}  // namespace interpol
