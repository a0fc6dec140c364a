#pragma once

#include <arpa/inet.h>
#include <poll.h>
#include <sys/socket.h>

#include "formats/io/files.h"

namespace interpol::test {

/// A bare loopback socket, for playing a stranger to a process that the test has started.
class RawSocket {
 public:
  RawSocket() : file_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {}
  explicit RawSocket(Descriptor file) : file_(std::move(file)) {}

  static RawSocket connected_to(uint16_t port) {
    RawSocket socket;
    const sockaddr_in address = loopback(port);
    if (::connect(socket.file_.get(), reinterpret_cast<const sockaddr*>(&address),
                  sizeof address) != 0)
      fail("cannot connect to {}", port);
    return socket;
  }

  /// Returns the port that the system picked.
  uint16_t listen() {
    sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    if (::bind(file_.get(), generic, size) != 0 || ::listen(file_.get(), 16) != 0 ||
        ::getsockname(file_.get(), generic, &size) != 0)
      fail("cannot listen");
    return ntohs(address.sin_port);
  }

  RawSocket accept() const {
    return RawSocket(Descriptor(::accept4(file_.get(), nullptr, nullptr, SOCK_CLOEXEC)));
  }
  void send(ByteSpan bytes) const { ::send(file_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL); }

  /// Fewer if the other side closes first.
  Bytes receive(size_t count) const {
    Bytes bytes(count);
    bytes.resize(std::max<ssize_t>(0, ::recv(file_.get(), bytes.data(), count, MSG_WAITALL)));
    return bytes;
  }

  /// Waits for at least one byte. Empty if the other side has closed.
  Bytes receive_some() const {
    Bytes bytes(4096);
    bytes.resize(std::max<ssize_t>(0, ::recv(file_.get(), bytes.data(), bytes.size(), 0)));
    return bytes;
  }

  /// Whether the other side has sent something or closed. Does not wait.
  bool has_news() const {
    pollfd watched{file_.get(), POLLIN, 0};
    return ::poll(&watched, 1, 0) == 1;
  }

  void reset() {
    const linger abrupt{1, 0};
    ::setsockopt(file_.get(), SOL_SOCKET, SO_LINGER, &abrupt, sizeof abrupt);
    file_ = Descriptor();
  }

 private:
  static sockaddr_in loopback(uint16_t port) {
    return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  }

  Descriptor file_;
};

}  // namespace interpol::test
