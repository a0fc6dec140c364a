#include "net/sockets.h"

#include <boost/asio/ip/host_name.hpp>
#include <thread>
#include "support/error.h"

namespace interpol {

namespace {

std::vector<Tcp::endpoint> resolve_name(const HostPort& address) {
  asio::io_context io;
  ErrorCode error;
  std::vector<Tcp::endpoint> endpoints;
  for (const auto& entry : Tcp::resolver(io).resolve(address.host, std::to_string(address.port),
                                                     Tcp::resolver::numeric_service, error))
    endpoints.push_back(entry.endpoint());
  std::stable_partition(endpoints.begin(), endpoints.end(),
                        [](const Tcp::endpoint& endpoint) { return endpoint.address().is_v4(); });
  return endpoints;
}

}  // namespace

Lookup look_up(const HostPort& address) {
  ErrorCode error;
  const auto numeric = asio::ip::make_address(address.host, error);
  std::promise<std::vector<Tcp::endpoint>> promise;
  Lookup lookup = promise.get_future().share();
  if (!error) {
    promise.set_value({{numeric, address.port}});
    return lookup;
  }
  // A lookup cannot be cancelled, so nobody waits for this thread.
  std::thread([address, result = std::move(promise)]() mutable {
    result.set_value(resolve_name(address));
  }).detach();
  return lookup;
}

std::string own_host_name() { return asio::ip::host_name(); }

bool is_loopback(const HostPort& address) {
  const std::vector<Tcp::endpoint> endpoints = look_up(address).get();
  return !endpoints.empty() && endpoints.front().address().is_loopback();
}

bool is_connected_to_itself(const Tcp::socket& socket) {
  ErrorCode error;
  return socket.local_endpoint(error) == socket.remote_endpoint(error);
}

void reset_quietly(Tcp::socket& socket) {
  ErrorCode ignored;
  socket.set_option(asio::socket_base::linger(true, 0), ignored);
  close_quietly(socket);
}

void watch_for_loss(Tcp::socket& socket) {
  ErrorCode ignored;
  socket.set_option(Tcp::socket::keep_alive(true), ignored);
  for (const auto& [option, value] :
       {std::pair{TCP_KEEPIDLE, 10}, {TCP_KEEPINTVL, 2}, {TCP_USER_TIMEOUT, 20'000}})
    ::setsockopt(socket.native_handle(), IPPROTO_TCP, option, &value, sizeof value);
}

Tcp::acceptor listen_on(asio::io_context& io, const HostPort& address) try {
  const std::vector<Tcp::endpoint> endpoints = look_up(address).get();
  if (endpoints.empty()) fail("cannot listen on {}: the host is unknown", address.text());
  // Reuse lets a port be taken again at once. Set before binding to port 0, it could let two
  // sockets pick one port.
  Tcp::acceptor listener(io, endpoints.front(), address.port != 0);
  listener.set_option(Tcp::acceptor::reuse_address(true));
  return listener;
} catch (const boost::system::system_error& error) {
  fail("cannot listen on {}: {}", address.text(), error.code().message());
}

HostPort address_of(const Tcp::acceptor& listener) {
  const Tcp::endpoint endpoint = listener.local_endpoint();
  return {endpoint.address().to_string(), endpoint.port()};
}

void accept_next(Tcp::acceptor& listener, std::function<void(Tcp::socket)> take) {
  listener.async_accept([&listener, take = std::move(take)](ErrorCode error, Tcp::socket socket) {
    if (!listener.is_open()) return;
    if (!error) {
      socket.set_option(Tcp::no_delay(true), error);
      return take(std::move(socket));
    }
    // With no descriptor to spare, accepting again at once would spin.
    const auto pause = std::make_shared<asio::steady_timer>(listener.get_executor(),
                                                            std::chrono::milliseconds(50));
    pause->async_wait([&listener, take, pause](ErrorCode) { accept_next(listener, take); });
  });
}

void close_quietly(Tcp::socket& socket) {
  ErrorCode ignored;
  socket.close(ignored);
}

}  // namespace interpol
