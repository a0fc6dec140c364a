#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include "net/address.h"
#include "support/bytes.h"

// Requests and replies over TCP, each a 32-bit length and that many bytes. Nothing is authenticated
// or encrypted: a reply is trusted only as far as the user's key checks it.
namespace interpol {

struct ServiceSetup {
  HostPort listen;
  size_t longest_request_bytes = 0;
  size_t workers = 1;
  std::function<void(const HostPort&)> on_listening;
  /// Called on several threads at once. Must not throw.
  std::function<Bytes(ByteSpan)> reply_to;
};

/// Serves one request on each connection, until SIGINT or SIGTERM.
void run_service(const ServiceSetup& setup);

/// Empty if the reply is too long. Throws `EnvironmentError` if the server cannot be reached or
/// does not reply in time.
std::optional<Bytes> ask_service(const HostPort& server, ByteSpan request,
                                 size_t longest_reply_bytes, std::chrono::milliseconds timeout);

}  // namespace interpol
