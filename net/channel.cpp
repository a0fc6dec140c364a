#include "net/channel.h"

#include <boost/asio/ssl.hpp>

#include "support/invariant.h"

namespace interpol {
namespace {

namespace ssl = asio::ssl;

// The socket as TLS sees it. A blocking write only collects its bytes, so that a link can encrypt a
// message and send it with no turn of the event loop.
struct CollectingSocket {
  using executor_type = Tcp::socket::executor_type;
  using lowest_layer_type = Tcp::socket::lowest_layer_type;

  executor_type get_executor() { return socket.get_executor(); }
  lowest_layer_type& lowest_layer() { return socket; }
  auto async_read_some(const auto& buffer, auto&& done) {
    return socket.async_read_some(buffer, std::forward<decltype(done)>(done));
  }
  auto async_write_some(const auto& buffer, auto&& done) {
    return socket.async_write_some(buffer, std::forward<decltype(done)>(done));
  }
  size_t read_some(const auto& buffer, ErrorCode& error) { return socket.read_some(buffer, error); }
  size_t write_some(asio::const_buffer buffer, ErrorCode& error) {
    const auto* first = static_cast<const uint8_t*>(buffer.data());
    collected.insert(collected.end(), first, first + buffer.size());
    error = {};
    return buffer.size();
  }

  Tcp::socket& socket;
  Bytes collected = {};
};

class TlsChannel final : public Channel {
 public:
  TlsChannel(Tcp::socket socket, std::shared_ptr<ssl::context> context,
             ssl::stream_base::handshake_type role)
      : Channel(std::move(socket)), context_(std::move(context)), role_(role) {}

  // A server sets up TLS only once the client speaks, so that idle callers cost no memory.
  void open(const Done& done) override {
    const auto shake_hands = [this, done](ErrorCode error) {
      if (error) return done(error);
      stream_.emplace(lower_, *context_).async_handshake(role_, done);
    };
    role_ == ssl::stream_base::server ? socket().async_wait(Tcp::socket::wait_read, shake_hands)
                                      : shake_hands({});
  }

  std::optional<PublicKey> peer_key() override {
    const X509* certificate = SSL_get0_peer_certificate(stream_->native_handle());
    const EVP_PKEY* shown = certificate != nullptr ? X509_get0_pubkey(certificate) : nullptr;
    PublicKey key{};
    size_t size = key.size();
    const bool is_read = shown != nullptr && EVP_PKEY_get_id(shown) == EVP_PKEY_ED25519 &&
                         EVP_PKEY_get_raw_public_key(shown, key.data(), &size) == 1;
    return is_read ? std::optional(key) : std::nullopt;
  }

  void read_some(std::span<uint8_t> space, Counted done) override {
    stream_->async_read_some(
        asio::buffer(space.data(), space.size()),
        [done = std::move(done)](ErrorCode error, size_t count) {
          // Messages carry their lengths, so an end needs no notice from TLS.
          done(error == ssl::error::stream_truncated ? asio::error::eof : error, count);
        });
  }

  // A stream that cannot encrypt has failed, and the next read reports that.
  Bytes wrap(ByteSpan data) override {
    ErrorCode ignored;
    lower_.collected.reserve(data.size() + data.size() / 512 + 32);
    asio::write(*stream_, asio::buffer(data.data(), data.size()), ignored);
    return std::exchange(lower_.collected, {});
  }

 private:
  std::shared_ptr<ssl::context> context_;
  ssl::stream_base::handshake_type role_;
  CollectingSocket lower_{socket()};
  std::optional<ssl::stream<CollectingSocket&>> stream_;
};

}  // namespace

void Channel::read_some(std::span<uint8_t> space, Counted done) {
  socket_.async_read_some(asio::buffer(space.data(), space.size()), std::move(done));
}

void Channel::read(std::span<uint8_t> space, Done done) {
  if (space.empty()) return done({});
  read_some(space, [this, space, done = std::move(done)](ErrorCode error, size_t count) {
    error ? done(error) : read(space.subspan(count), done);
  });
}

void Channel::write(ByteSpan data, Done done) {
  outgoing_ = wrap(data);
  asio::async_write(socket_, asio::buffer(outgoing_),
                    [done = std::move(done)](ErrorCode error, size_t) { done(error); });
}

struct Tls::Context : ssl::context {
  using ssl::context::context;
};

Tls::Tls() : context_(std::make_shared<Context>(ssl::context::tlsv13)) {
  // This asks for the other side's certificate. TLS checks that its sender has the secret key.
  context_->set_verify_mode(ssl::verify_peer);
  SSL_CTX* native = context_->native_handle();
  SSL_CTX_set_cert_verify_callback(native, [](X509_STORE_CTX*, void*) { return 1; }, nullptr);
  SSL_CTX_set_num_tickets(native, 0);
  // Some systems prefer P-384, which makes each of a cluster's n² handshakes several times as slow.
  SSL_CTX_set1_groups_list(native, "X25519:P-256:P-384");
  SSL_CTX_set_mode(native, SSL_MODE_NO_AUTO_CHAIN);
}

Tls::Tls(const Identity& identity) : Tls() {
  const ByteSpan seed = identity.seed();
  const std::shared_ptr<EVP_PKEY> key(
      EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, seed.data(), seed.size()),
      EVP_PKEY_free);
  const std::shared_ptr<X509> certificate(X509_new(), X509_free);
  if (!key || !certificate) throw std::bad_alloc();
  X509_gmtime_adj(X509_getm_notBefore(certificate.get()), 0);
  X509_gmtime_adj(X509_getm_notAfter(certificate.get()), 0);
  invariant(X509_set_pubkey(certificate.get(), key.get()) == 1 &&
                X509_sign(certificate.get(), key.get(), nullptr) > 0 &&
                SSL_CTX_use_cert_and_key(context_->native_handle(), certificate.get(), key.get(),
                                         nullptr, 1) == 1,
            "OpenSSL takes an Ed25519 key");
}

std::unique_ptr<Channel> Tls::as_client(Tcp::socket socket) const {
  return std::make_unique<TlsChannel>(std::move(socket), context_, ssl::stream_base::client);
}

std::unique_ptr<Channel> Tls::as_server(Tcp::socket socket) const {
  return std::make_unique<TlsChannel>(std::move(socket), context_, ssl::stream_base::server);
}

}  // namespace interpol
