#include "net/handshake.h"

#include <sodium.h>

namespace interpol {

Handshake::Handshake(NodeId self, const Identity& identity, const Fingerprint& fingerprint)
    : identity_(identity) {
  own_.from = self;
  own_.fingerprint = fingerprint;
  crypto_kx_keypair(own_.fresh_key.data(), fresh_secret_.data());
}

Handshake::~Handshake() { sodium_memzero(fresh_secret_.data(), fresh_secret_.size()); }

bool Handshake::accept(const Hello& hello, bool we_dialled) {
  if (hello.magic != own_.magic || hello.version != own_.version || hello.to != own_.from)
    return false;
  // A socket that dials a free port on its own machine can connect to itself, and hear its own
  // hello.
  if (we_dialled ? hello.from != own_.to || hello.from >= own_.from : hello.from <= own_.from)
    return false;
  own_.to = hello.from;
  theirs_ = hello;
  return true;
}

Digest Handshake::transcript(const Hello& signer, const Hello& other) {
  return Hasher("handshake").add(ByteWriter().put(signer).put(other).bytes()).finish();
}

std::optional<Session> Handshake::finish(const Signature& proof, const PublicKey& peer_key) const {
  const Digest signed_part = transcript(theirs_, own_);
  if (crypto_sign_verify_detached(proof.data(), signed_part.data(), signed_part.size(),
                                  peer_key.data()) != 0)
    return std::nullopt;
  Session session{theirs_.from, theirs_.fingerprint};
  const auto derive =
      own_.from > theirs_.from ? crypto_kx_client_session_keys : crypto_kx_server_session_keys;
  if (derive(session.receiving.data(), session.sending.data(), own_.fresh_key.data(),
             fresh_secret_.data(), theirs_.fresh_key.data()) != 0)
    return std::nullopt;
  return session;
}

}  // namespace interpol
