#include "net/service.h"

#include <boost/asio/connect.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/thread_pool.hpp>

#include <fcntl.h>
#include <poll.h>
#include <sys/un.h>
#include "net/channel.h"

namespace interpol {

constexpr size_t kMostClients = 256;
constexpr size_t kFirstReadBytes = size_t{64} << 10;
constexpr std::chrono::seconds kClientPatience(60);

using Done = Channel::Done;

// Carries whole messages over a channel. Its owner keeps it alive until `done` is called.
class Exchange {
 public:
  explicit Exchange(std::unique_ptr<Channel> connection) : channel(std::move(connection)) {}

  void send(ByteSpan message, const Done& done) const {
    channel->write(ByteWriter().put_sized(message).bytes(), done);
  }

  void receive(size_t longest_bytes, const Done& done) {
    incoming.clear();
    channel->read(length_, [this, longest_bytes, done](ErrorCode error) {
      const auto length = load_unaligned<uint32_t>(length_.data());
      if (error || length > longest_bytes) return done(error ? error : asio::error::message_size);
      receive_rest(length, done);
    });
  }

  std::unique_ptr<Channel> channel;
  Bytes incoming;

 private:
  // Memory grows with the bytes that come, not with the length that is announced.
  void receive_rest(size_t length, const Done& done) {
    const size_t start = incoming.size();
    if (start == length) return done({});
    incoming.resize(std::min(length, 4 * start + kFirstReadBytes));
    channel->read(std::span(incoming).subspan(start), [this, length, done](ErrorCode error) {
      error ? done(error) : receive_rest(length, done);
    });
  }

  std::array<uint8_t, sizeof(uint32_t)> length_{};
};

namespace {

class Client : public std::enable_shared_from_this<Client> {
 public:
  Client(std::unique_ptr<Channel> channel, const ServiceLimits& limits, RequestHandler handler)
      : exchange_(std::move(channel)),
        patience_(socket_.get_executor()),
        limits_(limits),
        handler_(std::move(handler)) {}

  void start() {
    start_waiting();
    exchange_.channel->open(then_serve());
  }

  void serve() {
    start_waiting();
    exchange_.receive(
        limits_.longest_request_bytes, [this, self = shared_from_this()](ErrorCode error) {
          if (error || has_hung_up()) return drop();
          is_waited_for_ = false;
          handler_(std::exchange(exchange_.incoming, {}),
                   [self, home = patience_.get_executor()](std::optional<Bytes> reply) mutable {
                     asio::post(home, [client = std::move(self), bytes = std::move(reply)] {
                       client->send(bytes);
                     });
                   });
        });
  }

  void send(const std::optional<Bytes>& reply) {
    if (!reply) return drop();
    start_waiting();
    exchange_.send(*reply, then_serve());
  }

  /// Whether the next move is the client's.
  bool is_waited_for() const { return is_waited_for_; }
  bool is_gone() const { return !socket_.is_open(); }

  void drop() {
    close_quietly(socket_);
    patience_.cancel();
  }

 private:
  Done then_serve() {
    return [self = shared_from_this()](ErrorCode error) { error ? self->drop() : self->serve(); };
  }

  bool has_hung_up() {
    pollfd state{socket_.native_handle(), 0, 0};
    return ::poll(&state, 1, 0) > 0;
  }

  void start_waiting() {
    is_waited_for_ = true;
    // A client that asks many times a second must not cost a timer each time.
    waits_until_ = std::chrono::steady_clock::now() + kClientPatience;
    if (!std::exchange(has_timer_, true)) watch();
  }

  void watch() {
    patience_.expires_at(waits_until_);
    patience_.async_wait([this, self = shared_from_this()](ErrorCode) {
      has_timer_ = is_waited_for_ && !is_gone();
      if (has_timer_) waits_until_ <= std::chrono::steady_clock::now() ? drop() : watch();
    });
  }

  Exchange exchange_;
  Tcp::socket& socket_ = exchange_.channel->socket();
  asio::steady_timer patience_;
  ServiceLimits limits_;
  RequestHandler handler_;
  std::chrono::steady_clock::time_point waits_until_;
  bool has_timer_ = false;
  bool is_waited_for_ = true;
};

std::shared_ptr<void> serve_on(Tcp::acceptor acceptor, ServiceLimits limits, RequestHandler handler,
                               std::function<std::unique_ptr<Channel>(Tcp::socket)> channel_for) {
  return std::make_shared<Listener<Client>>(
      std::move(acceptor), std::min(limits.descriptors, kMostClients),
      [limits, handle = std::move(handler), wrap = std::move(channel_for)](Tcp::socket socket) {
        auto client = std::make_shared<Client>(wrap(std::move(socket)), limits, handle);
        client->start();
        return client;
      });
}

std::unique_ptr<Channel> in_the_clear(Tcp::socket socket) {
  return std::make_unique<Channel>(std::move(socket));
}

// Calls bind or connect. The name goes through the folder's descriptor, since a socket's path must
// be short. The result is a stream like any other, so the classes for TCP can drive it.
int open_local(const Path& path, int (*attach)(int, const sockaddr*, socklen_t)) {
  const Descriptor folder(
      ::open(std::filesystem::absolute(path).parent_path().c_str(), O_PATH | O_CLOEXEC));
  sockaddr_un address{AF_UNIX, {}};
  fmt::format("/proc/self/fd/{}/{}", folder.get(), path.filename().string())
      .copy(address.sun_path, sizeof address.sun_path - 1);
  const Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  // A socket's file takes its mode from the socket.
  ::fchmod(socket.get(), S_IRUSR | S_IWUSR);
  return attach(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0
             ? ::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0)
             : -1;
}

}  // namespace

std::shared_ptr<void> serve_requests(EventLoop& loop, HostPort& address, const Identity& identity,
                                     ServiceLimits limits, RequestHandler handler) {
  Tcp::acceptor listener = listen_on(loop.io(), address);
  address = address_of(listener);
  return serve_on(std::move(listener), limits, std::move(handler),
                  std::bind_front(&Tls::as_server, Tls(identity)));
}

std::shared_ptr<void> serve_owner(EventLoop& loop, const Path& socket, ServiceLimits limits,
                                  RequestHandler handler) {
  const int bound = open_local(socket, ::bind);
  if (bound < 0) fail("cannot listen on {}: {}", socket.string(), last_system_error());
  Tcp::acceptor listener(loop.io(), Tcp::v4(), bound);
  listener.listen();
  return serve_on(std::move(listener), limits, std::move(handler), in_the_clear);
}

std::optional<Bytes> ask_as_owner(const Path& socket, ByteSpan request,
                                  std::chrono::seconds patience,
                                  const std::function<void()>& on_silence) {
  const int connected = open_local(socket, ::connect);
  if (connected < 0 && errno == EACCES) fail("cannot open {}: only its owner may", socket.string());
  if (connected < 0 && errno == EAGAIN) fail("{} takes no more requests", socket.string());
  if (connected < 0) return std::nullopt;
  asio::io_context io;
  Exchange exchange(in_the_clear(Tcp::socket(io, Tcp::v4(), connected)));
  bool has_reply = false;
  exchange.send(request, [&](ErrorCode error) {
    if (!error) exchange.receive(UINT32_MAX, [&](ErrorCode failure) { has_reply = !failure; });
  });
  for (io.run_for(patience); !io.stopped(); io.run_for(patience)) on_silence();
  return has_reply ? std::optional(std::move(exchange.incoming)) : std::nullopt;
}

void run_service(const ServiceSetup& setup) {
  EventLoop loop;
  asio::signal_set signals(loop.io(), SIGINT, SIGTERM);
  signals.async_wait([&](ErrorCode, int) { loop.stop(); });
  asio::thread_pool workers(setup.workers);
  HostPort address = setup.listen;
  const auto server = serve_requests(
      loop, address, setup.identity, setup.limits, [&](Bytes request, Respond respond) {
        asio::post(workers, [&setup, query = std::move(request), reply = std::move(respond)] {
          reply(setup.reply_to(query));
        });
      });
  setup.on_listening(address);
  loop.run();
}

struct ServiceClient::State {
  void connect(std::chrono::milliseconds timeout, const Done& done) {
    const Lookup lookup = look_up(server);
    if (lookup.wait_for(timeout) != std::future_status::ready)
      fail("cannot reach {}: the name server does not answer", server.text());
    if (lookup.get().empty()) fail("cannot reach {}: the host is unknown", server.text());
    const auto check_key = [this, done](ErrorCode error) {
      if (!error && key && exchange.channel->peer_key() != key)
        fail("{} does not have the key that was given for it, so it was sent nothing",
             server.text());
      done(error);
    };
    asio::async_connect(socket, lookup.get(), [this, check_key](ErrorCode error, const auto&) {
      if (!error && is_connected_to_itself(socket)) {
        reset_quietly(socket);
        error = asio::error::connection_refused;
      }
      if (error) fail("cannot reach {}: {}", server.text(), error.message());
      socket.set_option(Tcp::no_delay(true), error);
      exchange.channel->open(check_key);
    });
  }

  HostPort server;
  std::optional<PublicKey> key;
  asio::io_context io{};
  Exchange exchange{Tls().as_client(Tcp::socket(io))};
  Tcp::socket& socket = exchange.channel->socket();
};

ServiceClient::ServiceClient(HostPort server, std::optional<PublicKey> server_key)
    : state_(new State{std::move(server), server_key}) {}

ServiceClient::~ServiceClient() = default;

std::optional<Bytes> ServiceClient::ask(ByteSpan request, size_t longest_reply_bytes,
                                        std::chrono::milliseconds timeout) {
  Exchange& exchange = state_->exchange;
  ErrorCode outcome = asio::error::timed_out;
  const Done end = [&](ErrorCode error) { outcome = error; };
  const Done receive = [&](ErrorCode error) {
    error ? end(error) : exchange.receive(longest_reply_bytes, end);
  };
  const Done send = [&](ErrorCode error) { error ? end(error) : exchange.send(request, receive); };
  state_->socket.is_open() ? send({}) : state_->connect(timeout, send);
  state_->io.restart();
  state_->io.run_for(timeout);
  if (outcome == asio::error::message_size) return std::nullopt;
  if (outcome)
    fail("{} gave no reply: {}", state_->server.text(),
         outcome == asio::error::eof
             ? "it closed the connection, perhaps because too many queries are waiting"
             : outcome.message());
  return std::move(exchange.incoming);
}

}  // namespace interpol
