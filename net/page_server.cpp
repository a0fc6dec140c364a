#include "net/page_server.h"

#include <sodium/utils.h>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include "net/sockets.h"
#include "support/digest.h"
#include "support/random.h"

namespace interpol {
namespace {

namespace http = boost::beast::http;

constexpr size_t kLongestRequest = size_t{64} << 10;
constexpr size_t kMostVisitors = 64;
constexpr std::chrono::seconds kVisitorPatience(10);

std::string response(std::string_view status, const PageReply& reply = {}) {
  return fmt::format(
      "HTTP/1.1 {}\r\nContent-Type: {}; charset=utf-8\r\nContent-Length: {}\r\nCache-Control: "
      "no-store\r\nReferrer-Policy: no-referrer\r\nX-Content-Type-Options: "
      "nosniff\r\nX-Frame-Options: DENY\r\nConnection: close\r\n\r\n{}",
      status, reply.is_html ? "text/html" : "application/json", reply.content.size(),
      reply.content);
}

class Visitor : public std::enable_shared_from_this<Visitor> {
 public:
  Visitor(Tcp::socket socket, const PageGate& gate)
      : socket_(std::move(socket)),
        patience_(socket_.get_executor(), kVisitorPatience),
        gate_(gate) {}

  void start() {
    patience_.async_wait([self = shared_from_this()](ErrorCode) { self->drop(); });
    read_more();
  }

  static bool is_waited_for() { return true; }
  bool is_gone() const { return !socket_.is_open(); }

  void drop() {
    close_quietly(socket_);
    patience_.cancel();
  }

 private:
  void read_more() {
    socket_.async_read_some(asio::buffer(buffer_), [this, self = shared_from_this()](
                                                       ErrorCode error, size_t count) {
      if (error) return drop();
      text_.append(buffer_.data(), count);
      std::optional<std::string> reply = gate_.respond(text_);
      if (!reply) return read_more();
      text_ = std::move(*reply);
      asio::async_write(socket_, asio::buffer(text_), [self](ErrorCode, size_t) { self->drop(); });
    });
  }

  Tcp::socket socket_;
  asio::steady_timer patience_;
  const PageGate& gate_;
  std::array<char, 4096> buffer_{};
  std::string text_;
};

// With any port, since a tunnel has one of its own.
bool names_loopback(std::string_view host) {
  const size_t colon = host.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && host[colon] == ':') host = host.substr(0, colon);
  return host == "127.0.0.1" || host == "localhost" || host == "[::1]";
}

std::string new_secret() {
  std::array<uint8_t, 16> secret{};
  SystemRandom().fill(secret);
  return to_hex(secret);
}

struct PageListener {
  PageListener(Tcp::acceptor acceptor, size_t descriptors, PageHandler handler)
      : gate(address_of(acceptor).port, new_secret(), std::move(handler)),
        listener(std::move(acceptor), std::min(descriptors, kMostVisitors),
                 [this](Tcp::socket socket) {
                   auto visitor = std::make_shared<Visitor>(std::move(socket), gate);
                   visitor->start();
                   return visitor;
                 }) {}

  PageGate gate;
  Listener<Visitor> listener;
};

}  // namespace

std::string PageGate::address() const {
  return fmt::format("http://127.0.0.1:{}/{}/", port_, secret_);
}

std::optional<std::string> PageGate::respond(std::string_view request) const {
  if (request.size() > kLongestRequest) return response("413 Content Too Large");
  http::request_parser<http::string_body> parser;
  parser.eager(true);
  parser.header_limit(kLongestRequest);
  parser.body_limit(kLongestRequest);
  ErrorCode error;
  parser.put(asio::buffer(request.data(), request.size()), error);
  if (error && error != http::error::need_more) return response("400 Bad Request");
  if (!parser.is_done()) return std::nullopt;

  const auto& message = parser.get();
  const auto text = [](const auto& view) { return std::string_view(view.data(), view.size()); };
  const std::string_view host = text(message[http::field::host]);
  const std::string_view target = text(message.target());
  const std::string prefix = "/" + secret_ + "/";
  const bool is_foreign = message.count(http::field::origin) > 0 &&
                          text(message[http::field::origin]) != "http://" + std::string(host);
  if (!names_loopback(host))
    return response("403 Forbidden",
                    {R"("Open this page as localhost or 127.0.0.1, on any port.")"});
  if (is_foreign || target.size() < prefix.size() ||
      sodium_memcmp(target.data(), prefix.data(), prefix.size()) != 0)
    return response("403 Forbidden");
  const std::optional<PageReply> reply =
      handler_(target.substr(prefix.size()),
               message.method() == http::verb::post ? std::optional(message.body()) : std::nullopt);
  return reply ? response("200 OK", *reply) : response("404 Not Found");
}

std::shared_ptr<const PageGate> serve_page(EventLoop& loop, size_t descriptors,
                                           PageHandler handler) {
  const auto server = std::make_shared<PageListener>(listen_on(loop.io(), HostPort()), descriptors,
                                                     std::move(handler));
  return {server, &server->gate};
}

}  // namespace interpol
