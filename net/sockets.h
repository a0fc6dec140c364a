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

/// Shows the next connection to `take`, unless the listener is closed first.
void accept_next(Tcp::acceptor& listener, std::function<void(Tcp::socket)> take);

void close_quietly(Tcp::socket& socket);

}  // namespace interpol
