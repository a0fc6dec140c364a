#pragma once

// Boost 1.74 uses std::exchange without including it.
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include <future>
#include "net/address.h"

namespace interpol {

namespace asio = boost::asio;
using Tcp = asio::ip::tcp;
using ErrorCode = boost::system::error_code;

/// Throws `EnvironmentError`, naming the address, if it is taken or is not this machine's.
Tcp::acceptor listen_on(asio::io_context& io, const HostPort& address);
HostPort address_of(const Tcp::acceptor& listener);

/// Empty if the host is unknown. A name server may take long, so this does not wait for it.
using Lookup = std::shared_future<std::vector<Tcp::endpoint>>;
Lookup look_up(const HostPort& address);

/// This happens now and then to one who dials a free port on the same machine.
bool is_connected_to_itself(const Tcp::socket& socket);
/// Closes so that the port is free at once.
void reset_quietly(Tcp::socket& socket);

/// Makes the connection fail once the other machine has not been heard for 20 seconds, even if it
/// is idle.
void watch_for_loss(Tcp::socket& socket);

/// Shows the next connection to `take`, unless the listener is closed first.
void accept_next(Tcp::acceptor& listener, std::function<void(Tcp::socket)> take);

void close_quietly(Tcp::socket& socket);

/// Accepts clients, and keeps at most so many.
template <class Client>
class Listener {
 public:
  using Starter = std::function<std::shared_ptr<Client>(Tcp::socket)>;

  Listener(Tcp::acceptor acceptor, size_t most, Starter start)
      : acceptor_(std::move(acceptor)), most_(std::max<size_t>(most, 1)), start_(std::move(start)) {
    keep_accepting();
  }

 private:
  void keep_accepting() {
    accept_next(acceptor_, [this](Tcp::socket socket) {
      keep_accepting();
      std::erase_if(clients_, [](const auto& client) { return client->is_gone(); });
      if (clients_.size() == most_) {
        // Idlers must not be able to keep others out, so the oldest makes room.
        const auto idle = std::ranges::find_if(
            clients_, [](const auto& client) { return client->is_waited_for(); });
        if (idle == clients_.end()) return;
        (*idle)->drop();
      }
      clients_.push_back(start_(std::move(socket)));
    });
  }

  Tcp::acceptor acceptor_;
  size_t most_;
  Starter start_;
  std::vector<std::shared_ptr<Client>> clients_;
};

}  // namespace interpol
