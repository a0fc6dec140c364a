#include "net/page_server.h"

#include <sodium/utils.h>

#include "net/http_server.h"
#include "support/digest.h"
#include "support/random.h"

namespace interpol {

PageServer serve_page(EventLoop& loop, size_t descriptors, PageHandler handler) {
  constexpr size_t kLongestRequest = size_t{64} << 10;
  constexpr size_t kMostVisitors = 64;
  std::array<uint8_t, 16> secret{};
  SystemRandom().fill(secret);
  const std::string prefix = "/" + to_hex(secret) + "/";
  const auto screen = [prefix](const HttpRequest& request) -> std::optional<HttpReply> {
    if (!request.names_loopback())
      return HttpReply{403, R"("Open this page as localhost or 127.0.0.1, on any port.")"};
    const bool is_foreign = request.origin && request.origin != "http://" + request.host;
    const bool lacks_slash = request.target.size() + 1 == prefix.size();
    const std::string target = request.target + (lacks_slash ? "/" : "");
    if (is_foreign || target.size() < prefix.size() ||
        sodium_memcmp(target.data(), prefix.data(), prefix.size()) != 0)
      return HttpReply{403, R"("Open the whole address that interpol up printed.")"};
    // The page asks for its data by paths that are relative to the slash.
    if (lacks_slash)
      return HttpReply{200, R"(<meta http-equiv="refresh" content="0; url=)" + prefix + R"(">)",
                       "text/html"};
    return std::nullopt;
  };
  const auto answer = [prefix, handler = std::move(handler)](const HttpRequest& request) {
    std::optional<PageReply> reply =
        handler(request.target.substr(prefix.size()),
                request.is_post ? std::optional(request.body) : std::nullopt);
    if (!reply) return HttpReply{404};
    return HttpReply{200, std::move(reply->content),
                     reply->is_html ? "text/html" : "application/json"};
  };
  HostPort address;
  auto listener = serve_http(
      loop, address, {kLongestRequest, std::min(descriptors, kMostVisitors), 0, screen, answer});
  return {"http://" + address.text() + prefix, std::move(listener)};
}

}  // namespace interpol
