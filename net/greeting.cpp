#include "net/greeting.h"

namespace interpol {
namespace {

constexpr std::chrono::seconds kHandshakeLimit(30);

template <class T>
asio::mutable_buffer buffer_of(T& value) {
  static_assert(std::has_unique_object_representations_v<T>);
  return {&value, sizeof value};
}

}  // namespace

Greeting::Greeting(Tcp::socket socket, const MeshSetup& setup, Done done)
    : socket_(std::move(socket)),
      clock_(socket_.get_executor()),
      setup_(setup),
      done_(std::move(done)),
      handshake_(setup.self, setup.identity, setup.fingerprint) {}

auto Greeting::then(std::function<void()> next) {
  return
      [self = shared_from_this(), next = std::move(next)](ErrorCode error, size_t /*bytes*/ = 0) {
        if (error || self->is_over()) return self->abandon();
        next();
      };
}

void Greeting::start_clock() {
  clock_.expires_after(kHandshakeLimit);
  clock_.async_wait([self = shared_from_this()](ErrorCode) { self->abandon(); });
}

void Greeting::dial(const Tcp::endpoint& endpoint, NodeId peer) {
  start_clock();
  handshake_.address_to(peer);
  sent_.hello = handshake_.hello();
  const auto check_answer = [this] {
    handshake_.accept(received_.hello, true) ? check_proof(true) : abandon();
  };
  const auto read_answer = [this, check_answer] {
    asio::async_read(socket_, buffer_of(received_), then(check_answer));
  };
  // The port that the system picks for us may be one that a peer is about to listen on.
  ErrorCode ignored;
  socket_.open(endpoint.protocol(), ignored);
  socket_.set_option(Tcp::socket::reuse_address(true), ignored);
  socket_.set_option(Tcp::no_delay(true), ignored);
  socket_.async_connect(endpoint, then([this, read_answer] {
                          if (is_connected_to_itself(socket_)) return abandon();
                          asio::async_write(socket_, buffer_of(sent_.hello), then(read_answer));
                        }));
}

void Greeting::answer() {
  start_clock();
  const auto read_proof = [this] {
    asio::async_read(socket_, buffer_of(received_.proof), then([this] { check_proof(false); }));
  };
  asio::async_read(
      socket_, buffer_of(received_.hello), then([this, read_proof] {
        if (!handshake_.accept(received_.hello, false) || handshake_.peer() >= setup_.nodes)
          return abandon();
        sent_ = {handshake_.hello(), handshake_.proof()};
        asio::async_write(socket_, buffer_of(sent_), then(read_proof));
      }));
}

void Greeting::check_proof(bool must_reply) {
  const std::optional<Contact> contact = setup_.find_contact(handshake_.peer());
  const std::optional<Session> session =
      contact ? handshake_.finish(received_.proof, contact->key) : std::nullopt;
  if (!session || !must_reply) return end(session);
  sent_.proof = handshake_.proof();
  asio::async_write(socket_, buffer_of(sent_.proof), then([this, session] { end(session); }));
}

void Greeting::end(const std::optional<Session>& session) {
  if (is_over()) return;
  clock_.cancel();
  if (!session) reset_quietly(socket_);
  std::exchange(done_, nullptr)(std::move(socket_), session);
}

}  // namespace interpol
