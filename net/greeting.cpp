#include "net/greeting.h"

namespace interpol {

Greeting::Greeting(std::unique_ptr<Channel> channel, const MeshSetup& setup, Done done)
    : channel_(std::move(channel)),
      clock_(channel_->socket().get_executor()),
      setup_(setup),
      done_(std::move(done)) {}

Channel::Done Greeting::then(std::function<void()> next) {
  return [self = shared_from_this(), next = std::move(next)](ErrorCode error) {
    error || self->is_over() ? self->abandon() : next();
  };
}

void Greeting::start_clock() {
  clock_.expires_after(kGreetingLimit);
  clock_.async_wait([self = shared_from_this()](ErrorCode) { self->abandon(); });
}

bool Greeting::has_key_of(NodeId peer) const {
  const std::optional<Contact> contact =
      peer < setup_.nodes ? setup_.find_contact(peer) : std::nullopt;
  return contact && channel_->peer_key() == contact->key;
}

void Greeting::say_hello(NodeId peer, std::function<void()> next) {
  const Hello hello{.from = setup_.self, .to = peer, .fingerprint = setup_.fingerprint};
  channel_->write(ByteWriter().put(hello).bytes(), then(std::move(next)));
}

void Greeting::hear_hello(std::function<void()> next) {
  channel_->read(
      {reinterpret_cast<uint8_t*>(&heard_), sizeof heard_}, then([this, next = std::move(next)] {
        heard_.version == Hello().version&& heard_.to == setup_.self ? next() : abandon();
      }));
}

void Greeting::dial(const Tcp::endpoint& endpoint, NodeId peer) {
  start_clock();
  const auto hear_answer = [this, peer] {
    hear_hello([this, peer] { heard_.from == peer ? succeed() : abandon(); });
  };
  const auto greet = [this, peer, hear_answer] {
    has_key_of(peer) ? say_hello(peer, hear_answer) : abandon();
  };
  // The port that the system picks for us may be one that a peer is about to listen on.
  Tcp::socket& socket = channel_->socket();
  ErrorCode ignored;
  socket.open(endpoint.protocol(), ignored);
  socket.set_option(Tcp::socket::reuse_address(true), ignored);
  socket.set_option(Tcp::no_delay(true), ignored);
  socket.async_connect(endpoint, then([this, greet] { channel_->open(then(greet)); }));
}

void Greeting::answer() {
  start_clock();
  const auto greet = [this] {
    const NodeId peer = heard_.from;
    if (!has_key_of(peer) ||
        !((peer > setup_.self && setup_.links_at_once(peer)) || setup_.links_on_demand(peer)))
      return abandon();
    say_hello(heard_.from, [this] { succeed(); });
  };
  channel_->open(then([this, greet] { hear_hello(greet); }));
}

void Greeting::succeed() {
  clock_.cancel();
  std::exchange(done_, nullptr)(std::move(channel_), heard_);
}

void Greeting::abandon() {
  if (is_over()) return;
  clock_.cancel();
  reset_quietly(channel_->socket());
  std::exchange(done_, nullptr)(nullptr, {});
}

}  // namespace interpol
