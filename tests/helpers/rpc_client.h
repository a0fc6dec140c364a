#pragma once

#include <sodium.h>

#include "formats/text/json.h"
#include "helpers/raw_socket.h"
#include "net/address.h"

namespace interpol::test {

inline const std::string kJwtSecret(32, 'k');
inline const std::string kZeroHash = "0x" + std::string(64, '0');

inline std::string jwt(const Json& claims, const std::string& secret = kJwtSecret,
                       const std::string& algorithm = "HS256") {
  const auto encoded = [](ByteSpan bytes) {
    std::string text(2 * bytes.size() + 4, '\0');
    return std::string(sodium_bin2base64(text.data(), text.size(), bytes.data(), bytes.size(),
                                         sodium_base64_VARIANT_URLSAFE_NO_PADDING));
  };
  const std::string covered =
      encoded(as_bytes(Json{{"alg", algorithm}}.dump())) + "." + encoded(as_bytes(claims.dump()));
  std::array<uint8_t, crypto_auth_hmacsha256_BYTES> signature{};
  crypto_auth_hmacsha256(signature.data(), as_bytes(covered).data(), covered.size(),
                         as_bytes(secret).data());
  return covered + "." + encoded(signature);
}

/// One connection to a JSON-RPC port on loopback. It shows a fresh token with each call.
class RpcClient {
 public:
  struct Reply {
    int status = 0;
    std::string body;
  };

  /// `address` ends with the port.
  explicit RpcClient(std::string_view address)
      : port_(HostPort::parse(address.substr(address.rfind(':'))).port) {}

  /// Each of `headers` ends with a line end. The status is 0 if the other side has closed.
  Reply post(const std::string& body, const std::string& headers) const {
    if (!socket_) socket_ = RawSocket::connected_to(port_);
    socket_->send(as_bytes(fmt::format("POST / HTTP/1.1\r\n{}Content-Length: {}\r\n\r\n{}", headers,
                                       body.size(), body)));
    std::string text;
    while (text.find("\r\n\r\n") == kNowhere) {
      const Bytes more = socket_->receive_some();
      if (more.empty()) return {};
      text += as_text(more);
    }
    const size_t start = text.find("\r\n\r\n") + 4;
    const size_t length = std::stoul(text.substr(text.find("Content-Length: ") + 16, 12));
    if (text.size() < start + length)
      text += as_text(socket_->receive(start + length - text.size()));
    return {std::stoi(text.substr(9, 3)), text.substr(start)};
  }

  Json send(const Json& request) const {
    const std::string token = jwt({{"iat", std::time(nullptr)}});
    return Json::parse(
        post(request.dump(), "Host: 127.0.0.1\r\nAuthorization: Bearer " + token + "\r\n").body);
  }

  /// Returns the result, or else {"error": …}.
  Json call(const std::string& method, const Json& params = Json::array()) const {
    const Json reply =
        send({{"jsonrpc", "2.0"}, {"id", 1}, {"method", method}, {"params", params}});
    return reply.contains("result") ? reply["result"] : Json{{"error", reply.at("error")}};
  }

  Json offer(const Json& payload) const { return call("engine_newPayloadV3", payload); }
  Json choose(const std::string& head, const std::string& safe = kZeroHash) const {
    const Json state{
        {"headBlockHash", head}, {"safeBlockHash", safe}, {"finalizedBlockHash", kZeroHash}};
    const Json reply = call("engine_forkchoiceUpdatedV3", {state, nullptr});
    return reply.value("payloadStatus", reply);
  }
  /// Throws unless the block is valid, and becomes the head.
  void extend(const Json& payload, const std::string& method = "engine_newPayloadV3") const {
    const Json offered = call(method, payload);
    const Json chosen = choose(payload[0]["blockHash"]);
    if (offered.value("status", "") != "VALID" || chosen.value("status", "") != "VALID")
      fail("block {} gave {} and {}", payload[0]["blockNumber"].dump(), offered.dump(),
           chosen.dump());
  }
  std::string head() const {
    return call("eth_getBlockByNumber", {"latest", false}).value("hash", "");
  }

 private:
  uint16_t port_;
  /// The first request opens it, since a port drops a caller that says nothing.
  mutable std::optional<RawSocket> socket_;
};

}  // namespace interpol::test
