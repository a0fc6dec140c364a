#include "net/http_server.h"

#include "net/sockets.h"

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http.hpp>

namespace interpol {
namespace {

namespace http = boost::beast::http;

constexpr size_t kLongestHeader = size_t{64} << 10;
constexpr std::chrono::seconds kVisitorPatience(10);
constexpr std::chrono::seconds kPatienceBetweenRequests(120);

struct HttpServer {
  HttpService service;
  std::optional<asio::thread_pool> pool = std::nullopt;
  std::shared_ptr<void> listener = nullptr;
};

// One connection. All of it but `answer` runs on the loop's thread.
class Visitor : public std::enable_shared_from_this<Visitor> {
 public:
  Visitor(Tcp::socket socket, HttpServer& server) : socket_(std::move(socket)), server_(server) {}

  void read_header(std::chrono::seconds patience) {
    wait_at_most(patience);
    parser_.emplace();
    parser_->header_limit(kLongestHeader);
    parser_->body_limit(server_.service.longest_body);
    http::async_read_header(socket_, buffer_, *parser_, then(&Visitor::screen));
  }

  bool is_waited_for() const { return !is_being_answered_; }
  bool is_gone() const { return !socket_.is_open(); }

  void drop() {
    close_quietly(socket_);
    patience_.cancel();
  }

 private:
  using Step = void (Visitor::*)();

  std::function<void(ErrorCode, size_t)> then(Step step) {
    return [step, self = shared_from_this()](ErrorCode error, size_t /*bytes*/) {
      if (self->is_gone()) return;
      if (!error) return (*self.*step)();
      if (error == http::error::header_limit || error == http::error::body_limit)
        return self->refuse_size();
      const bool is_malformed = error.category() == ErrorCode(http::error::bad_method).category() &&
                                error != http::error::end_of_stream;
      is_malformed ? self->send({400}, &Visitor::linger) : self->drop();
    };
  }

  void wait_at_most(std::chrono::seconds patience) {
    patience_.expires_after(patience);
    patience_.async_wait([self = shared_from_this()](ErrorCode error) {
      if (!error) self->drop();
    });
  }

  void refuse_size() {
    send({413, fmt::format("A request may have at most {} bytes.\n", server_.service.longest_body),
          "text/plain"},
         &Visitor::linger);
  }

  void screen() {
    const auto& header = parser_.value().get();
    const auto text = [&](http::field name) { return std::string(header[name]); };
    request_ = {header.method() == http::verb::post,
                std::string(header.target()),
                text(http::field::host),
                header.count(http::field::origin) > 0 ? std::optional(text(http::field::origin))
                                                      : std::nullopt,
                text(http::field::authorization),
                text(http::field::content_type)};
    if (auto refusal = server_.service.screen(request_))
      return send(std::move(*refusal), &Visitor::linger);
    if (parser_.value().content_length().value_or(0) > server_.service.longest_body)
      return refuse_size();
    wait_at_most(kVisitorPatience);
    if (!boost::beast::iequals(header[http::field::expect], "100-continue")) return read_body();
    reply_ = {http::status::continue_, 11};
    http::async_write(socket_, reply_, then(&Visitor::read_body));
  }

  void read_body() { http::async_read(socket_, buffer_, parser_.value(), then(&Visitor::answer)); }

  void answer() {
    request_.body = std::move(parser_.value().get().body());
    if (!server_.pool) return send(server_.service.answer(request_), &Visitor::drop);
    is_being_answered_ = true;
    patience_.cancel();
    const Step next = parser_.value().keep_alive() ? &Visitor::read_next : &Visitor::drop;
    asio::post(*server_.pool,
               [self = shared_from_this(), loop = socket_.get_executor(), next]() mutable {
                 HttpReply reply = self->server_.service.answer(std::exchange(self->request_, {}));
                 asio::post(loop, [self = std::move(self), reply = std::move(reply),
                                   next]() mutable { self->send(std::move(reply), next); });
               });
  }

  void send(HttpReply reply, Step next) {
    is_being_answered_ = false;
    reply_ = {static_cast<http::status>(reply.status), 11, std::move(reply.content)};
    reply_.set("Content-Type", fmt::format("{}; charset=utf-8", reply.type));
    reply_.set("Cache-Control", "no-store");
    reply_.set("Referrer-Policy", "no-referrer");
    reply_.set("X-Content-Type-Options", "nosniff");
    reply_.set("X-Frame-Options", "DENY");
    reply_.keep_alive(next == &Visitor::read_next);
    reply_.prepare_payload();
    wait_at_most(kVisitorPatience);
    http::async_write(socket_, reply_, then(next));
  }

  void read_next() {
    reply_ = {};
    read_header(kPatienceBetweenRequests);
  }

  // Closing a socket with unread bytes would reset it, and the client might never see the refusal.
  void linger() {
    ErrorCode ignored;
    socket_.shutdown(Tcp::socket::shutdown_send, ignored);
    buffer_.clear();
    socket_.async_read_some(buffer_.prepare(kLongestHeader), then(&Visitor::linger));
  }

  Tcp::socket socket_;
  HttpServer& server_;
  asio::steady_timer patience_{socket_.get_executor()};
  boost::beast::flat_buffer buffer_;
  std::optional<http::request_parser<http::string_body>> parser_;
  HttpRequest request_;
  http::response<http::string_body> reply_;
  bool is_being_answered_ = false;
};

}  // namespace

bool HttpRequest::names_loopback() const {
  std::string_view name = host;
  const size_t colon = name.find_last_not_of("0123456789");
  if (colon != std::string_view::npos && name[colon] == ':') name = name.substr(0, colon);
  ErrorCode error;
  const auto number = asio::ip::make_address_v4(name, error);
  return error ? name == "localhost" || name == "[::1]" : number.is_loopback();
}

std::shared_ptr<void> serve_http(EventLoop& loop, HostPort& address, HttpService service) {
  Tcp::acceptor acceptor = listen_on(loop.io(), address);
  address = address_of(acceptor);
  auto server = std::make_shared<HttpServer>();
  server->service = std::move(service);
  if (server->service.threads > 0) server->pool.emplace(server->service.threads);
  const auto start = [&server = *server](Tcp::socket socket) {
    auto visitor = std::make_shared<Visitor>(std::move(socket), server);
    visitor->read_header(kVisitorPatience);
    return visitor;
  };
  server->listener =
      std::make_shared<Listener<Visitor>>(std::move(acceptor), server->service.most_clients, start);
  return server;
}

}  // namespace interpol
