#pragma once

#include "formats/io/files.h"
#include "protocol/wire/signing.h"

namespace interpol {

/// The operator's word that a key may have a seat. Each cluster's operator has a key of its own, so
/// it is of no use in another.
struct Admission {
  static Admission issue(const Identity& by, NodeId seat, unsigned life, Generation generation,
                         const PublicKey& key);
  bool is_by(const PublicKey& by, NodeId seat, const PublicKey& key) const;

  /// It rises with each, so an old one is known as such.
  uint32_t life = 0;
  /// The life in which this key first had the seat.
  Generation generation = 0;
  Signature signature{};
};

/// From the operating system's generator.
inline Identity::Seed draw_identity() {
  Identity::Seed seed{};
  SystemRandom().fill(seed);
  return seed;
}

/// Who a node is, and for any life but a seat's first, why it may be there.
struct Credentials {
  /// As an identity file has them.
  static Bytes sealed(const Identity::Seed& seed, const std::optional<Admission>& admission);
  static Credentials read(const Path& path);

  Identity identity;
  std::optional<Admission> admission = std::nullopt;
};

}  // namespace interpol
