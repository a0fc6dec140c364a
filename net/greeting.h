#pragma once

#include "net/channel.h"
#include "net/mesh.h"

namespace interpol {

constexpr std::chrono::seconds kGreetingLimit(30);

/// The first message each way on a link.
struct Hello {
  /// Of the messages between nodes. Nodes that differ in it make no link.
  uint32_t version = 5;
  NodeId from = 0;
  NodeId to = 0;
  Fingerprint fingerprint = {};
};

/// A connection until both ends know who the other is. After the TLS handshake the node
/// that dialled says hello, and the other answers. Each checks that the key of the handshake
/// is the one that the roster has for the other. All of this must end within a fixed time.
class Greeting : public std::enable_shared_from_this<Greeting> {
 public:
  /// Is called once, with the peer's hello, or with no channel if the greeting failed.
  using Done = std::function<void(std::shared_ptr<Channel>, const Hello&)>;

  Greeting(std::unique_ptr<Channel> channel, const MeshSetup& setup, Done done);

  void dial(const Tcp::endpoint& endpoint, NodeId peer);
  void answer();
  void abandon();
  bool is_over() const { return !done_; }

 private:
  /// Returns a handler that goes on with `next`, unless the connection has failed.
  Channel::Done then(std::function<void()> next);
  void start_clock();
  bool has_key_of(NodeId peer) const;
  void say_hello(NodeId peer, std::function<void()> next);
  void hear_hello(std::function<void()> next);
  void succeed();

  std::shared_ptr<Channel> channel_;
  asio::steady_timer clock_;
  const MeshSetup& setup_;
  Done done_;
  Hello heard_;
};

}  // namespace interpol
