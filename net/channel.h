#pragma once

#include "net/sockets.h"
#include "protocol/wire/signing.h"

namespace interpol {

/// A connection's stream of bytes, in the clear. Each `Done` handler must keep the channel alive.
class Channel {
 public:
  using Done = std::function<void(ErrorCode)>;
  using Counted = std::function<void(ErrorCode, size_t)>;

  explicit Channel(Tcp::socket socket) : socket_(std::move(socket)) {}
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  Tcp::socket& socket() { return socket_; }

  /// Does the handshake, which comes before any read or write.
  virtual void open(const Done& done) { done({}); }
  /// The key that the other side proved to have in the handshake, if it showed one.
  virtual std::optional<PublicKey> peer_key() { return std::nullopt; }

  virtual void read_some(std::span<uint8_t> space, Counted done);
  /// Fills all of `space`.
  void read(std::span<uint8_t> space, Done done);

  /// Returns the bytes that carry `data`. The caller must write them to the socket, in order.
  virtual Bytes wrap(ByteSpan data) { return {data.begin(), data.end()}; }
  /// Wraps and writes `data`. Only one write may be under way.
  void write(ByteSpan data, Done done);

 private:
  Tcp::socket socket_;
  Bytes outgoing_;
};

/// Makes channels that run TLS 1.3. A certificate only carries an Ed25519 key, so no authority is
/// trusted, and whoever opens a channel compares `peer_key` with the key that it expects.
class Tls {
 public:
  /// For a client that stays anonymous.
  Tls();
  explicit Tls(const Identity& identity);

  std::unique_ptr<Channel> as_client(Tcp::socket socket) const;
  std::unique_ptr<Channel> as_server(Tcp::socket socket) const;

 private:
  struct Context;
  std::shared_ptr<Context> context_;
};

}  // namespace interpol
