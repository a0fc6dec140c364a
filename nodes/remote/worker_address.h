#pragma once

#include "formats/io/files.h"
#include "net/address.h"
#include "protocol/wire/signing.h"

namespace interpol {

using Secret = std::array<uint8_t, 16>;

/// All that it takes to use a worker on another machine. The key proves the worker to its user,
/// and the secret proves the user to the worker. So a message may show only the `place`.
struct WorkerAddress {
  /// The secret follows from the identity, so a worker that keeps the one keeps its address.
  static WorkerAddress of(const HostPort& place, const Identity& identity);
  /// HOST:PORT/KEY/SECRET.
  std::string text() const;

  HostPort place;
  PublicKey key{};
  Secret secret{};
};

/// Reads a file with an address on each line, bare or as the workers printed it. Throws
/// `InputError`, which names the line and quotes nothing.
std::vector<WorkerAddress> read_worker_addresses(const Path& path);

}  // namespace interpol
