#pragma once

#include "net/mesh.h"
#include "net/sockets.h"

namespace interpol {

/// A connection until its handshake ends. It reads a fixed number of bytes, within a fixed time.
class Greeting : public std::enable_shared_from_this<Greeting> {
 public:
  /// Called once, with no session if the handshake failed.
  using Done = std::function<void(Tcp::socket, const std::optional<Session>&)>;

  Greeting(Tcp::socket socket, const MeshSetup& setup, Done done);

  void dial(const Tcp::endpoint& endpoint, NodeId peer);
  void answer();
  void abandon() { end(std::nullopt); }
  bool is_over() const { return !done_; }

 private:
  /// A handler that goes on with `next` unless the connection has failed.
  auto then(std::function<void()> next);
  void start_clock();
  void check_proof(bool must_reply);
  void end(const std::optional<Session>& session);

  Tcp::socket socket_;
  asio::steady_timer clock_;
  const MeshSetup& setup_;
  Done done_;
  Handshake handshake_;
  struct {
    Hello hello;
    Signature proof{};
  } sent_, received_;
};

}  // namespace interpol
