#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include "formats/io/files.h"
#include "net/address.h"
#include "net/event_loop.h"
#include "support/bytes.h"

// Requests and replies over TCP, each a 32-bit length and that many bytes. Nothing is authenticated
// or encrypted: a reply is trusted only as far as the user's key checks it.
namespace interpol {

/// Sends the reply, or with none closes the connection. It may be called later, from any thread.
using Respond = std::function<void(std::optional<Bytes>)>;
using RequestHandler = std::function<void(Bytes, Respond)>;

struct ServiceLimits {
  size_t longest_request_bytes = 0;
  /// How many descriptors its clients may take. Past that, or past 256, the oldest idler is
  /// dropped.
  size_t descriptors = 0;
  /// Whether the connection takes another request after this one. With none, it never does.
  bool (*keeps_open)(ByteSpan request) = nullptr;
};

/// Serves requests for as long as the result lives. `address` gets the port
/// that was picked.
std::shared_ptr<void> serve_requests(EventLoop& loop, HostPort& address, ServiceLimits limits,
                                     RequestHandler handler);

/// The same on a socket in the file system, which only its owner can open.
std::shared_ptr<void> serve_owner(EventLoop& loop, const Path& socket, ServiceLimits limits,
                                  RequestHandler handler);
/// Empty if nobody listens there. `on_silence` is called after each `patience` with no reply, and
/// throws to give up. A server does not carry out a request whose sender has given up.
std::optional<Bytes> ask_as_owner(const Path& socket, ByteSpan request,
                                  std::chrono::seconds patience,
                                  const std::function<void()>& on_silence);

struct ServiceSetup {
  HostPort listen;
  ServiceLimits limits;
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
