#pragma once

#include <cstdint>
#include <string>

namespace interpol {

struct HostPort {
  std::string host = "127.0.0.1";
  uint16_t port = 0;

  /// HOST:PORT, with an IPv6 host in brackets. A missing host is loopback; a missing port is 0.
  /// Throws `InputError` otherwise.
  static HostPort parse(std::string_view text);
  std::string text() const;
};

/// The IPv4 address of a network interface such as eth0, or else its IPv6 address.
std::string address_of_interface(const std::string& name);
/// The address of the first interface that leads to other machines, or else loopback.
std::string outward_address();

bool is_loopback(const HostPort& address);
std::string own_host_name();

}  // namespace interpol
