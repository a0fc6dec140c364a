#pragma once

#include <optional>
#include <string>
#include "net/address.h"
#include "net/event_loop.h"

namespace interpol {

struct PageReply {
  std::string content;
  bool is_html = false;
};

/// Gets the path after the secret, and the body of a POST. Returns nothing for a path that it does
/// not have.
using PageHandler = std::function<std::optional<PageReply>(std::string_view path,
                                                           const std::optional<std::string>& body)>;

/// Answers HTTP for one page on loopback. Any web page can reach loopback, so a request must have
/// the secret in its path, a name of loopback as its Host, and no other Origin.
class PageGate {
 public:
  PageGate(uint16_t port, std::string secret, PageHandler handler)
      : port_(port), secret_(std::move(secret)), handler_(std::move(handler)) {}

  std::string address() const;
  /// The whole response. Empty if `request` is not complete yet.
  std::optional<std::string> respond(std::string_view request) const;

 private:
  uint16_t port_;
  std::string secret_;
  PageHandler handler_;
};

/// Serves for as long as the result lives, on a port and with a secret that it picks.
std::shared_ptr<const PageGate> serve_page(EventLoop& loop, size_t descriptors,
                                           PageHandler handler);

}  // namespace interpol
