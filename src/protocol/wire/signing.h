#pragma once

#include <array>
#include <functional>
#include <map>
#include <vector>

#include "scheme/node_id.h"
#include "support/digest.h"
#include "support/random.h"

namespace interpol {

using PublicKey = std::array<uint8_t, 32>;
using Signature = std::array<uint8_t, 64>;

/// Rises each time that a newcomer takes a seat.
using Generation = uint32_t;

/// A node's Ed25519 key pair.
class Identity {
 public:
  using Seed = std::array<uint8_t, 32>;

  explicit Identity(RandomSource& random);
  explicit Identity(const Seed& seed);
  /// A stand-in for simulations that are run by the thousand. Its signature is a digest that anyone
  /// could make, which is sound only because simulated cheaters sign through their own identity.
  static Identity modelled(NodeId node, Generation generation = 0);
  Identity(const Identity&) = default;
  Identity& operator=(const Identity&) = default;
  ~Identity();

  const PublicKey& public_key() const { return public_key_; }
  Signature sign(const Digest& digest) const;
  /// The secret, for TLS. What TLS signs is longer than a digest, so it is never taken for a share.
  ByteSpan seed() const { return std::span(secret_key_).first(sizeof(Seed)); }

 private:
  Identity() = default;

  bool is_modelled_ = false;
  PublicKey public_key_{};
  std::array<uint8_t, 64> secret_key_{};
};

/// Who is in a run. `run` commits to its scenario, its function and all its inputs.
class Roster {
 public:
  /// Empty for a node that has not made itself known yet.
  using KeyFinder = std::function<std::optional<PublicKey>(NodeId)>;

  Roster(const Digest& run, KeyFinder find_key) : run_(run), find_key_(std::move(find_key)) {}

  /// For `Identity::modelled`.
  static Roster modelled();

  const Digest& run() const { return run_; }
  bool knows(NodeId node) const;
  /// The operator has given the seat to a newcomer. What the last one signed no longer counts.
  void admit(NodeId seat, Generation generation, const PublicKey& key);
  Generation generation(NodeId seat) const;

  /// Remembers recent answers, which spares simulated nodes from all checking one signature. So a
  /// roster belongs to one thread.
  bool verify(NodeId signer, const Digest& digest, const Signature& signature) const;

 private:
  bool is_modelled_ = false;
  Digest run_;
  KeyFinder find_key_;
  std::map<NodeId, Generation> generations_;
  mutable std::map<NodeId, PublicKey> keys_;
  mutable std::map<std::tuple<NodeId, Digest, Signature>, bool> answers_;
};

}  // namespace interpol
