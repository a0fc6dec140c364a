#include "net/page_server.h"

#include "net/sockets.h"

#include <sodium/utils.h>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http.hpp>

#include "support/digest.h"
#include "support/random.h"

namespace interpol {
namespace {

namespace http = boost::beast::http;
using Request = http::request<http::string_body>;
using Response = http::response<http::string_body>;

constexpr size_t kLongestRequest = size_t{64} << 10;
constexpr size_t kMostVisitors = 64;
constexpr std::chrono::seconds kVisitorPatience(10);

Response response(http::status status, PageReply reply = {}) {
  Response made(status, 11, std::move(reply.content));
  made.set("Content-Type",
           reply.is_html ? "text/html; charset=utf-8" : "application/json; charset=utf-8");
  made.set("Cache-Control", "no-store");
  made.set("Referrer-Policy", "no-referrer");
  made.set("X-Content-Type-Options", "nosniff");
  made.set("X-Frame-Options", "DENY");
  made.keep_alive(false);
  made.prepare_payload();
  return made;
}

// Any port is allowed, since a tunnel has one of its own.
bool names_loopback(std::string_view host) {
  const size_t colon = host.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && host[colon] == ':') host = host.substr(0, colon);
  return host == "127.0.0.1" || host == "localhost" || host == "[::1]";
}

Response respond(const std::string& prefix, const PageHandler& handler, const Request& request) {
  const std::string host(request[http::field::host]);
  const std::string target(request.target());
  const bool is_foreign =
      request.count(http::field::origin) > 0 && request[http::field::origin] != "http://" + host;
  if (!names_loopback(host))
    return response(http::status::forbidden,
                    {R"("Open this page as localhost or 127.0.0.1, on any port.")"});
  if (is_foreign || target.size() < prefix.size() ||
      sodium_memcmp(target.data(), prefix.data(), prefix.size()) != 0)
    return response(http::status::forbidden);
  const std::optional<PageReply> reply =
      handler(target.substr(prefix.size()),
              request.method() == http::verb::post ? std::optional(request.body()) : std::nullopt);
  return reply ? response(http::status::ok, *reply) : response(http::status::not_found);
}

class Visitor : public std::enable_shared_from_this<Visitor> {
 public:
  explicit Visitor(Tcp::socket socket) : socket_(std::move(socket)) {}

  void start(const std::function<Response(const Request&)>& answer) {
    const auto then_drop = [self = shared_from_this()](auto... /*outcome*/) { self->drop(); };
    patience_.async_wait(then_drop);
    parser_.header_limit(kLongestRequest);
    parser_.body_limit(kLongestRequest);
    http::async_read(socket_, buffer_, parser_, [=, this](ErrorCode error, size_t) {
      const bool is_too_long =
          error == http::error::header_limit || error == http::error::body_limit;
      if (is_gone()) return;
      reply_ = error ? response(is_too_long ? http::status::payload_too_large
                                            : http::status::bad_request)
                     : answer(parser_.get());
      http::async_write(socket_, reply_, then_drop);
    });
  }

  static bool is_waited_for() { return true; }
  bool is_gone() const { return !socket_.is_open(); }

  void drop() {
    close_quietly(socket_);
    patience_.cancel();
  }

 private:
  Tcp::socket socket_;
  asio::steady_timer patience_{socket_.get_executor(), kVisitorPatience};
  boost::beast::flat_buffer buffer_;
  http::request_parser<http::string_body> parser_;
  Response reply_;
};

}  // namespace

PageServer serve_page(EventLoop& loop, size_t descriptors, PageHandler handler) {
  std::array<uint8_t, 16> secret{};
  SystemRandom().fill(secret);
  const std::string prefix = "/" + to_hex(secret) + "/";
  Tcp::acceptor acceptor = listen_on(loop.io(), HostPort());
  const auto start =
      [answer = std::bind_front(respond, prefix, std::move(handler))](Tcp::socket socket) {
        auto visitor = std::make_shared<Visitor>(std::move(socket));
        visitor->start(answer);
        return visitor;
      };
  return {"http://" + address_of(acceptor).text() + prefix,
          std::make_shared<Listener<Visitor>>(std::move(acceptor),
                                              std::min(descriptors, kMostVisitors), start)};
}

}  // namespace interpol
