#include "net/address.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <functional>
#include <memory>
#include <optional>

#include "support/error.h"
#include "support/text.h"

namespace interpol {

HostPort HostPort::parse(std::string_view text) {
  std::string_view host = text;
  std::string_view port = "0";
  const size_t colon = text.rfind(':');
  if (std::ranges::all_of(text, is_digit)) {
    host = "";
    port = text;
  } else if (colon != std::string_view::npos && !text.ends_with(']')) {
    host = text.substr(0, colon);
    port = text.substr(colon + 1);
  }
  const bool is_bracketed = host.starts_with('[') && host.ends_with(']');
  HostPort address;
  const auto [end, error] = std::from_chars(port.begin(), port.end(), address.port);
  if (error != std::errc() || end != port.end() ||
      (!is_bracketed && host.find(':') != std::string_view::npos)) {
    refuse("{} is not HOST:PORT with a port from 0 to 65535, as in 127.0.0.1:7000 or [::1]:7000",
           quote(text));
  }
  if (!host.empty()) address.host = is_bracketed ? host.substr(1, host.size() - 2) : host;
  return address;
}

std::string HostPort::text() const {
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

namespace {

std::optional<std::string> find_address(const std::function<bool(const ifaddrs&)>& is_meant) {
  ifaddrs* first = nullptr;
  if (::getifaddrs(&first) != 0) fail("cannot list the network interfaces");
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> list(first, ::freeifaddrs);
  for (const int family : {AF_INET, AF_INET6}) {
    for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
      if (!is_meant(*entry) || entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != family)
        continue;
      std::array<char, NI_MAXHOST> host{};
      const socklen_t size = family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
      if (::getnameinfo(entry->ifa_addr, size, host.data(), host.size(), nullptr, 0,
                        NI_NUMERICHOST) == 0)
        return host.data();
    }
  }
  return std::nullopt;
}

}  // namespace

std::string address_of_interface(const std::string& name) {
  const auto found = find_address([&](const ifaddrs& entry) { return entry.ifa_name == name; });
  if (!found) fail("this machine has no interface {} with an address", quote(name));
  return *found;
}

std::string outward_address() {
  const auto leads_out = [](const ifaddrs& entry) {
    return (entry.ifa_flags & (IFF_RUNNING | IFF_LOOPBACK)) == IFF_RUNNING;
  };
  return find_address(leads_out).value_or(HostPort().host);
}

}  // namespace interpol
