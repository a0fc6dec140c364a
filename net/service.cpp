#include "net/service.h"

#include <boost/asio/connect.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/thread_pool.hpp>

#include "net/sockets.h"

namespace interpol {
namespace {

constexpr size_t kMostClients = 256;
constexpr std::chrono::seconds kClientPatience(60);

using Done = std::function<void(ErrorCode)>;

// One message each way on a socket. Its owner keeps it alive until `done` is called.
class Exchange {
 public:
  explicit Exchange(Tcp::socket connected) : socket(std::move(connected)) {}

  void send(ByteSpan message, const Done& done) {
    outgoing_ = ByteWriter().put_sized(message).take();
    asio::async_write(socket, asio::buffer(outgoing_),
                      [done](ErrorCode error, size_t) { done(error); });
  }

  // Memory grows with the bytes that come, not with the length that is announced.
  void receive(size_t longest_bytes, const Done& done) {
    asio::async_read(socket, asio::buffer(&length_, sizeof length_),
                     [this, longest_bytes, done](ErrorCode error, size_t) {
                       if (error || length_ > longest_bytes)
                         return done(error ? error : asio::error::message_size);
                       asio::async_read(socket, asio::dynamic_buffer(incoming, length_),
                                        [done](ErrorCode failure, size_t) { done(failure); });
                     });
  }

  Tcp::socket socket;
  Bytes incoming;

 private:
  Bytes outgoing_;
  uint32_t length_ = 0;
};

class Client : public std::enable_shared_from_this<Client> {
 public:
  explicit Client(Tcp::socket socket)
      : exchange_(std::move(socket)), patience_(exchange_.socket.get_executor()) {}

  void serve(const ServiceSetup& setup, asio::thread_pool& workers) {
    start_waiting();
    exchange_.receive(setup.longest_request_bytes, [this, self = shared_from_this(), &setup,
                                                    &workers](ErrorCode error) {
      if (error) return drop();
      is_waited_for_ = false;
      asio::post(workers, [this, self, &setup, home = patience_.get_executor()]() mutable {
        asio::post(home,
                   [this, self = std::move(self), reply = setup.reply_to(exchange_.incoming)] {
                     start_waiting();
                     exchange_.send(reply, [self](ErrorCode) { self->drop(); });
                   });
      });
    });
  }

  /// Whether the next move is the client's.
  bool is_waited_for() const { return is_waited_for_; }
  bool is_gone() const { return !exchange_.socket.is_open(); }

  void drop() {
    close_quietly(exchange_.socket);
    patience_.cancel();
  }

 private:
  void start_waiting() {
    is_waited_for_ = true;
    patience_.expires_after(kClientPatience);
    patience_.async_wait([this, self = shared_from_this()](ErrorCode) {
      if (is_waited_for_ && patience_.expiry() <= std::chrono::steady_clock::now()) drop();
    });
  }

  Exchange exchange_;
  asio::steady_timer patience_;
  bool is_waited_for_ = true;
};

}  // namespace

void run_service(const ServiceSetup& setup) {
  asio::io_context io;
  Tcp::acceptor listener = listen_on(io, setup.listen);
  asio::signal_set signals(io, SIGINT, SIGTERM);
  signals.async_wait([&](ErrorCode, int) { io.stop(); });
  asio::thread_pool workers(setup.workers);
  std::vector<std::weak_ptr<Client>> clients;
  const std::function<void(Tcp::socket)> admit = [&](Tcp::socket socket) {
    accept_next(listener, admit);
    std::erase_if(clients, [](const auto& known) {
      const auto client = known.lock();
      return !client || client->is_gone();
    });
    if (clients.size() == kMostClients) {
      // Idlers must not be able to keep others out, so the oldest makes room.
      const auto idle = std::ranges::find_if(
          clients, [](const auto& known) { return known.lock()->is_waited_for(); });
      if (idle == clients.end()) return;
      idle->lock()->drop();
    }
    const auto client = std::make_shared<Client>(std::move(socket));
    clients.push_back(client);
    client->serve(setup, workers);
  };
  accept_next(listener, admit);
  setup.on_listening(address_of(listener));
  io.run();
}

std::optional<Bytes> ask_service(const HostPort& server, ByteSpan request,
                                 size_t longest_reply_bytes, std::chrono::milliseconds timeout) {
  asio::io_context io;
  const Lookup lookup = look_up(server);
  if (lookup.wait_for(timeout) != std::future_status::ready)
    fail("cannot reach {}: the name server does not answer", server.text());
  const std::vector<Tcp::endpoint>& endpoints = lookup.get();
  if (endpoints.empty()) fail("cannot reach {}: the host is unknown", server.text());
  Exchange exchange{Tcp::socket(io)};
  ErrorCode outcome = asio::error::timed_out;
  const Done end = [&](ErrorCode error) { outcome = error; };
  asio::async_connect(exchange.socket, endpoints, [&](ErrorCode error, const Tcp::endpoint&) {
    if (!error && is_connected_to_itself(exchange.socket)) {
      reset_quietly(exchange.socket);
      error = asio::error::connection_refused;
    }
    if (error) fail("cannot reach {}: {}", server.text(), error.message());
    exchange.send(request, [&](ErrorCode failure) {
      failure ? end(failure) : exchange.receive(longest_reply_bytes, end);
    });
  });
  io.run_for(timeout);
  if (outcome == asio::error::message_size) return std::nullopt;
  if (outcome)
    fail("{} gave no reply: {}", server.text(),
         outcome == asio::error::eof ? "it closed the connection" : outcome.message());
  return std::move(exchange.incoming);
}

}  // namespace interpol
