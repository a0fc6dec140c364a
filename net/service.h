#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include "formats/io/files.h"
#include "net/address.h"
#include "net/event_loop.h"
#include "protocol/wire/signing.h"

// Requests and replies, each a 32-bit length and that many bytes. Over TCP they go inside TLS. A
// connection takes one request after another.
namespace interpol {

/// Sends the reply, or with none closes the connection. It may be called later, from any thread.
using Respond = std::function<void(std::optional<Bytes>)>;
using RequestHandler = std::function<void(Bytes, Respond)>;

struct ServiceLimits {
  size_t longest_request_bytes = 0;
  /// How many descriptors its clients may take. Past that, or past 256, the oldest idler is
  /// dropped.
  size_t descriptors = 0;
};

/// Serves requests for as long as the result lives. `address` gets the port
/// that was picked.
std::shared_ptr<void> serve_requests(EventLoop& loop, HostPort& address, const Identity& identity,
                                     ServiceLimits limits, RequestHandler handler);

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
  const Identity& identity;
  ServiceLimits limits;
  size_t workers = 1;
  std::function<void(const HostPort&)> on_listening;
  /// Called on several threads at once. Must not throw.
  std::function<Bytes(ByteSpan)> reply_to;
};

/// Serves requests until SIGINT or SIGTERM.
void run_service(const ServiceSetup& setup);

/// A client's connection to a service, which the first request opens.
class ServiceClient {
 public:
  /// With a `server_key`, nothing is sent to a server that does not have that key.
  explicit ServiceClient(HostPort server, std::optional<PublicKey> server_key = std::nullopt);
  ~ServiceClient();

  /// Returns nothing if the reply is too long. Throws `EnvironmentError` if the server cannot be
  /// reached, has another key or does not reply in time. No request may follow either.
  std::optional<Bytes> ask(ByteSpan request, size_t longest_reply_bytes,
                           std::chrono::milliseconds timeout);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace interpol
