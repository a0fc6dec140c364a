#pragma once

#include <optional>
#include <string>

#include "net/address.h"
#include "net/event_loop.h"

namespace interpol {

struct HttpRequest {
  /// Any port is allowed, since a tunnel has one of its own.
  bool names_loopback() const;

  bool is_post = false;
  std::string target;
  std::string host;
  /// A browser adds this to whatever a page posts.
  std::optional<std::string> origin;
  std::string authorization;
  std::string content_type;
  std::string body = {};
};

struct HttpReply {
  unsigned status = 200;
  std::string content = {};
  std::string_view type = "application/json";
};

struct HttpService {
  size_t longest_body = 0;
  /// Past this, the oldest client that is being waited for is dropped.
  size_t most_clients = 0;
  /// So many threads run `answer`, and a client may then send one request after another. With none,
  /// the loop's own thread does, and each connection has one request.
  size_t threads = 0;
  /// Is shown a request before its body is read, and may refuse it.
  std::function<std::optional<HttpReply>(const HttpRequest&)> screen;
  std::function<HttpReply(const HttpRequest&)> answer;
};

/// Serves until the result is dropped, which waits for the answers that are under way. `address`
/// gets the port that was taken. Throws `EnvironmentError` if it cannot listen.
std::shared_ptr<void> serve_http(EventLoop& loop, HostPort& address, HttpService service);

}  // namespace interpol
