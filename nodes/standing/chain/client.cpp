#include "nodes/standing/chain/client.h"

#include "net/http_server.h"
#include "nodes/standing/chain/methods.h"
#include "nodes/standing/chain/token.h"

namespace interpol {
namespace {

constexpr size_t kLongestPublicRequest = size_t{2} << 20;
constexpr size_t kLongestEngineRequest = size_t{32} << 20;
constexpr size_t kMostRpcClients = 128;
constexpr size_t kThreadsOfPort = 4;

HttpReply refusal(unsigned status, const std::string& cause) {
  return {status, cause + "\n", "text/plain"};
}

// Any web page can post to loopback, and through a name of its own it could read the reply too. No
// page is ours, so whatever a browser sends for one is refused.
std::optional<HttpReply> screen_pages(bool is_on_loopback, const HttpRequest& request) {
  if (request.origin) return refusal(403, "This port takes no requests from web pages.");
  if (is_on_loopback && !request.names_loopback())
    return refusal(403, "Reach this port as localhost or 127.0.0.1.");
  if (!request.is_post) return refusal(405, "This port takes JSON-RPC by POST.");
  if (lower_case(request.content_type).starts_with("text/plain"))
    return refusal(415, "Send JSON-RPC with Content-Type: application/json.");
  return std::nullopt;
}

HttpService rpc_service(RpcMethods methods, const HostPort& address, size_t longest_request,
                        size_t descriptors) {
  return {longest_request, std::min(descriptors, kMostRpcClients), kThreadsOfPort,
          std::bind_front(screen_pages, is_loopback(address)),
          [methods = std::move(methods)](const HttpRequest& request) {
            return HttpReply{200, answer_rpc(methods, request.body)};
          }};
}

}  // namespace

EthereumClient::EthereumClient(const Plan& plan, const Path& folder, const ClientOptions& given,
                               QueryQueue& queue, EventLoop& loop, size_t descriptors)
    : chain(plan, folder, queue), options(given), table_(plan, queue, chain) {
  if (!options.follow.empty()) follower_.emplace(options.follow, chain);
  RpcMethods methods = reading_methods(chain, table_);
  if (options.http)
    public_port_ =
        serve_http(loop, *options.http,
                   rpc_service(methods, *options.http, kLongestPublicRequest, descriptors / 2));
  if (!options.engine_api) return;
  methods.merge(engine_methods(chain));
  HttpService service =
      rpc_service(methods, *options.engine_api, kLongestEngineRequest, descriptors / 2);
  service.screen = [secret = read_or_make_jwt_secret(options.jwt_secret),
                    screen = service.screen](const HttpRequest& request) {
    const std::string fault = fault_in_token(secret, request.authorization, std::time(nullptr));
    return fault.empty() ? screen(request) : refusal(401, fault);
  };
  engine_port_ = serve_http(loop, *options.engine_api, std::move(service));
}

std::string EthereumClient::addresses() const {
  return (options.http ? fmt::format("JSON-RPC on http://{}\n", options.http->text()) : "") +
         (options.engine_api ? fmt::format("Engine API on http://{}\n", options.engine_api->text())
                             : "");
}

void EthereumClient::open(Time pace) {
  bringer_ = std::jthread([this, pace](const std::stop_token& stop) { bring_blocks(stop, pace); });
}

void EthereumClient::close() {
  bringer_.request_stop();
  chain.close();
}

void EthereumClient::bring_blocks(const std::stop_token& stop, Time pace) {
  constexpr std::chrono::seconds kRetryEvery(1);
  std::mutex mutex;
  std::condition_variable_any stopped;
  const auto rests = [&](Time pause) {
    std::unique_lock lock(mutex);
    stopped.wait_for(lock, stop, pause, [] { return false; });
    return !stop.stop_requested();
  };
  for (Time pause = pace; rests(pause);) {
    try {
      if (!chain.decide_own_round()) break;
      chain.note_trouble("");
      pause = pace;
    } catch (const EnvironmentError& error) {
      chain.note_trouble(fmt::format("No block can be handed out: {}.", error.what()));
      pause = kRetryEvery;
    }
  }
  for (Time pause{}; follower_ && rests(pause);) pause = follower_->step(stop);
}

}  // namespace interpol
