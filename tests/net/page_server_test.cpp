#include "net/page_server.h"

#include "helpers/common.h"

using namespace interpol;

TEST_CASE("the page answers only its own origin, with the secret") {
  int orders = 0;
  const PageGate gate(7000, "secret",
                      [&](std::string_view path, const std::optional<std::string>& body) {
                        orders += body == "[]" ? 1 : 0;
                        return path == "order" ? std::optional(PageReply{"{}"}) : std::nullopt;
                      });
  const auto status = [&](const std::string& target, const std::string& headers) {
    return gate
        .respond("POST " + target + " HTTP/1.1\r\nContent-Length: 2\r\n" + headers + "\r\n\r\n[]")
        .value()
        .substr(9, 3);
  };
  const std::string host = "Host: 127.0.0.1:7000";
  for (const char* target : {"/secreu/order", "/order", "/", "/secret"})
    CHECK(status(target, host) == "403");
  for (const std::string& headers :
       {std::string("Host: rebound.invalid:7000"), std::string("X: y"),
        host + "\r\nOrigin: http://other.invalid", host + "\r\nOrigin: null",
        host + "\r\nOrigin: http://127.0.0.1:7001"})
    CHECK(status("/secret/order", headers) == "403");
  CHECK(orders == 0);
  CHECK(status("/secret/order", host + "\r\nOrigin: http://127.0.0.1:7000") == "200");
  CHECK(orders == 1);
  // A tunnel has a port of its own.
  CHECK(status("/secret/order", "Host: localhost:8080\r\nOrigin: http://localhost:8080") == "200");
  CHECK(status("/secret/order", "Host: localhost.invalid:7000") == "403");
  CHECK(status("/secret/other", host) == "404");
  CHECK_FALSE(gate.respond("GET /secret/ HTTP/1.1\r\nHo"));
  CHECK(gate.respond(std::string(70'000, 'G')).value().substr(9, 3) == "413");
}
