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

struct PageServer {
  /// The page's URL, with its secret.
  std::string address;
  /// Serving ends when this is dropped.
  std::shared_ptr<void> listener;
};

/// Answers HTTP for one page, on a port of loopback and with a secret that it picks. Any web page
/// can reach loopback, so a request must have the secret in its path, a name of loopback as its
/// Host, and no other Origin.
PageServer serve_page(EventLoop& loop, size_t descriptors, PageHandler handler);

}  // namespace interpol
