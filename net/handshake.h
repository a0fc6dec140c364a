#pragma once

#include "net/frames.h"
#include "protocol/wire/signing.h"

namespace interpol {

/// Of the messages between nodes. Nodes that differ in it make no link.
constexpr uint8_t kProtocolVersion = 2;

/// What two nodes must have in common to be in one run.
struct Fingerprint {
  Digest scenario{};
  Digest data{};

  bool operator==(const Fingerprint&) const = default;
};

/// The first bytes each way. Nothing in it is secret, or true until the proof has been checked.
struct Hello {
  std::array<char, 7> magic{'I', 'N', 'T', 'R', 'P', 'O', 'L'};
  uint8_t version = kProtocolVersion;
  NodeId from = 0;
  NodeId to = 0;
  std::array<uint8_t, 32> fresh_key{};
  Fingerprint fingerprint;
};

struct Session {
  NodeId peer = 0;
  Fingerprint fingerprint;
  FrameKey sending{};
  FrameKey receiving{};
};

/// One side of a signed Diffie–Hellman exchange. The higher number dials and says hello; the lower
/// answers with a hello and a proof; the higher ends with its own proof. A proof signs both hellos,
/// so it is of no use on any other connection.
class Handshake {
 public:
  Handshake(NodeId self, const Identity& identity, const Fingerprint& fingerprint);
  Handshake(const Handshake&) = delete;
  Handshake& operator=(const Handshake&) = delete;
  ~Handshake();

  /// For the dialler, before anything else.
  void address_to(NodeId peer) { own_.to = peer; }
  /// False unless it is the hello of a higher node that dialled us, or of the lower one that we
  /// dialled.
  bool accept(const Hello& hello, bool we_dialled);

  const Hello& hello() const { return own_; }
  NodeId peer() const { return theirs_.from; }
  /// These two need an accepted hello.
  Signature proof() const { return identity_.sign(transcript(own_, theirs_)); }
  std::optional<Session> finish(const Signature& proof, const PublicKey& peer_key) const;

 private:
  static Digest transcript(const Hello& signer, const Hello& other);

  const Identity& identity_;
  Hello own_;
  Hello theirs_;
  std::array<uint8_t, 32> fresh_secret_{};
};

}  // namespace interpol
