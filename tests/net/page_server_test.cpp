#include "net/page_server.h"

#include "helpers/common.h"
#include "helpers/raw_socket.h"

using namespace interpol;

TEST_CASE("the page answers only its own origin, with the secret") {
  int orders = 0;
  EventLoop loop;
  const PageServer server =
      serve_page(loop, 8, [&](std::string_view path, const std::optional<std::string>& body) {
        orders += body == "[]" ? 1 : 0;
        return path == "order" ? std::optional(PageReply{"{}"}) : std::nullopt;
      });
  const std::vector<std::string_view> parts = split(server.address, '/');
  const std::string secret = "/" + std::string(parts.at(3));
  const auto status = [&](const std::string& target, const std::string& headers) {
    const auto socket = test::RawSocket::connected_to(HostPort::parse(parts[2]).port);
    socket.send(
        as_bytes("POST " + target + " HTTP/1.1\r\nContent-Length: 2\r\n" + headers + "\r\n\r\n[]"));
    while (!socket.has_news())
      loop.run_one_until(std::chrono::steady_clock::now() + std::chrono::milliseconds(10));
    return std::string(as_text(socket.receive(12)).substr(9));
  };
  const std::string host = "Host: 127.0.0.1:7000";
  for (const std::string& target : {secret.substr(0, 32) + "x/order", std::string("/order"),
                                    std::string("/"), secret.substr(0, 32) + "x"})
    CHECK(status(target, host) == "403");
  CHECK(status(secret, host) == "200");
  for (const std::string& headers :
       {std::string("Host: rebound.invalid:7000"), std::string("X: y"),
        host + "\r\nOrigin: http://other.invalid", host + "\r\nOrigin: null",
        host + "\r\nOrigin: http://127.0.0.1:7001"})
    CHECK(status(secret + "/order", headers) == "403");
  CHECK(orders == 0);
  CHECK(status(secret + "/order", host + "\r\nOrigin: http://127.0.0.1:7000") == "200");
  CHECK(orders == 1);
  // A tunnel has a port of its own.
  CHECK(status(secret + "/order", "Host: localhost:8080\r\nOrigin: http://localhost:8080") ==
        "200");
  CHECK(status(secret + "/order", "Host: localhost.invalid:7000") == "403");
  CHECK(status(secret + "/other", host) == "404");
  CHECK(status(secret + "/order", host + "\r\nX: " + std::string(66'000, 'G')) == "413");
  CHECK(status(secret + "/order", "no colon") == "400");
}
